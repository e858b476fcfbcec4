package embedded_test

import (
	"context"
	"fmt"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
)

// A listener hears only what is sent into its cells.
func Example() {
	const ping = "HLAinteractionRoot.Ping"
	model, _ := hla.ParseModel("sonar", []byte(`<objectModel>
	  <interactions><interactionClass name="HLAinteractionRoot"><interactionClass name="Ping" dimensions="Cell"/></interactionClass></interactions>
	  <dimensions><dimension name="Cell" upperBound="64"/></dimensions>
	</objectModel>`))
	var rti embedded.RTI
	sonar, _ := rti.Join(context.Background(), "harbor", "sonar", model)
	listener, _ := rti.Join(context.Background(), "harbor", "listener", model)

	listener.SetRegion("near", []hla.Range{{Dimension: "Cell", Lower: 0, Upper: 2}})
	listener.SubscribeInteractionClassIn(ping, []string{"near"})
	sonar.PublishInteractionClass(ping)
	for cell := range uint32(8) {
		sonar.SetRegion("beam", []hla.Range{{Dimension: "Cell", Lower: cell, Upper: cell + 1}})
		sonar.SendInteractionIn(ping, nil, []string{"beam"}, fmt.Append(nil, "cell ", cell), hla.Unstamped)
	}
	for cb, ok := listener.Poll(); ok; cb, ok = listener.Poll() {
		fmt.Printf("%s, from %s\n", cb.Tag, cb.Producer)
	}
	// Output:
	// cell 0, from sonar
	// cell 1, from sonar
}
