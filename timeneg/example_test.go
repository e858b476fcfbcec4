package timeneg_test

import (
	"fmt"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/timeneg"
)

// The negotiator has one request open at a time.
func Example() {
	n := timeneg.New(time.Millisecond)
	n.Regulate(true)
	n.AdvanceTo(time.Minute)
	for _, answer := range []hla.Callback{{Kind: hla.ConstrainedOn}, {Kind: hla.RegulationOn}, {Kind: hla.Granted, Time: time.Minute}} {
		for action, ok := n.Next(); ok; action, ok = n.Next() {
			fmt.Println(action.Service)
		}
		n.Handle(answer)
	}
	fmt.Println("may send from", n.Stamp(0))
	// Output:
	// enable asynchronous delivery
	// enable time constrained
	// enable time regulation
	// next message request
	// may send from 1m0.001s
}
