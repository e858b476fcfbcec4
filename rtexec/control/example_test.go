package control_test

import (
	"fmt"
	"os"
	"time"

	"github.com/tidelock/tidelock/rtexec/control"
)

func Example() {
	dir, _ := os.MkdirTemp("", "control")
	defer os.RemoveAll(dir)
	bridge, err := control.Open(dir+"/segment", control.BridgeSide)
	if err != nil {
		panic(err)
	}
	defer bridge.Close()
	executive, err := control.Open(dir+"/segment", control.ExecutiveSide)
	if err != nil {
		panic(err)
	}
	defer executive.Close()

	bridge.Commands.Send(&control.Message{Kind: control.Begin, Encounter: 1, Time: time.Minute, Values: control.Values(nil).With("ship_count", []byte{0, 0, 0, 3})})
	var m control.Message
	if got, _ := executive.Commands.Receive(&m); got && m.Kind == control.Begin {
		executive.Beat(control.ActivatingObject)
	}
	state, _ := bridge.Status()
	fmt.Printf("%v %v %v\n", m.Time, m.Values.Get("ship_count"), state)
	// Output: 1m0s [0 0 0 3] Activating Object
}
