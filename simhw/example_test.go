package simhw_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/simhw"
)

// A device that resets in mid-encounter is found out by its total.
func Example() {
	dir, _ := os.MkdirTemp("", "rig-")
	defer os.RemoveAll(dir)
	rig, err := drivers.ParseRig(filepath.Join(dir, "rig.yaml"), []byte(`
devices: [{name: bench, driver: serial, port: bench.tty, framing: cobs, baud: 921600, timeout: 10s}]`))
	if err != nil {
		log.Panic(err)
	}
	emulator, err := simhw.Open(rig, simhw.Options{Faults: []string{"reset"}, Share: 1, Within: 1})
	if err != nil {
		log.Panic(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go emulator.Run(ctx)

	bank, err := drivers.Open(rig, time.Millisecond)
	if err != nil {
		log.Panic(err)
	}
	defer bank.Close()
	const stimulus, actuations = 4, 7 // places in rig.Signals()
	bank.Begin()
	for frame, level := range []float64{2, 0} {
		bank.Values()[stimulus] = level
		err = bank.Write(int64(frame))
		for answered := false; !answered && err == nil; {
			answered, err = bank.Await()
		}
		fmt.Println("actuations:", bank.Values()[actuations], "fault:", err != nil)
	}
	// Output:
	// actuations: 1 fault: false
	// actuations: 1 fault: true
}
