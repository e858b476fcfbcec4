package hwil_test

import (
	"context"
	"errors"
	"log"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A bridge between an RTI and the executive of "tidelock executive --control /dev/shm/lab".
// "tidelock fom --som tidelock.xml" writes the model.
func Example() {
	check := func(err error) {
		if err != nil && !errors.Is(err, hwil.ErrFederationOver) {
			log.Fatal(err)
		}
	}
	modules, err := hla.ReadModules("tidelock.xml")
	check(err)
	model, err := hla.Merge(modules...)
	check(err)
	link, err := control.Open("/dev/shm/lab", control.BridgeSide)
	check(err)
	defer link.Close()
	port := hwil.NewSharedPort(link, 3*time.Second)
	defer port.Close()

	federate, err := fedpro.Client{Address: "localhost:15164"}.Join(context.Background(), "Tidelock", "bridge", model)
	check(err)
	defer federate.Resign()
	bridge, err := hwil.New(federate, model, port)
	check(err)
	check(bridge.Run(context.Background()))
}
