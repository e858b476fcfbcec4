package ownership_test

import (
	"fmt"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/ownership"
)

// A lent object goes to the federate that asks, and is taken back once that is done with it.
func Example() {
	var c ownership.Communicator
	position := []string{"x", "y"}
	c.Add("ferry", position, true)
	c.Want("ferry", ownership.Lend)
	for _, kind := range []hla.Kind{hla.ReleaseRequested, hla.Offered, hla.Acquired} {
		action, _ := c.Next()
		fmt.Println(action.Service, "then", kind)
		c.Handle(hla.Callback{Kind: kind, Object: "ferry", Attributes: position})
	}
	fmt.Println(c.Owns("ferry"))
	// Output:
	// offer then release_requested
	// divest then offered
	// acquire then acquired
	// true
}
