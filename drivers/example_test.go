package drivers_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/tidelock/tidelock/drivers"
)

func Example() {
	dir, _ := os.MkdirTemp("", "rig-")
	defer os.RemoveAll(dir)
	rig, err := drivers.ParseRig(filepath.Join(dir, "rig.yaml"), []byte(`
devices:
  - name: heater
    driver: shm
    path: heater.shm
    send:    [{name: watts, type: u16, scale: 0.1}]
    receive: [{name: celsius, type: f32}]`))
	if err != nil {
		log.Panic(err)
	}
	heater, _ := rig.Devices[0].Emulate() // a real one is another process
	defer heater.Close()
	bank, err := drivers.Open(rig, time.Millisecond)
	if err != nil {
		log.Panic(err)
	}
	defer bank.Close()

	bank.Begin()
	bank.Values()[0] = 12.5
	bank.Write(0)

	watts := []float64{0}
	heater.Receive(watts)
	heater.Send([]float64{20 + watts[0]})

	bank.Read()
	fmt.Println(rig.Signals()[1].Name, bank.Values()[1])
	// Output: celsius 32.5
}
