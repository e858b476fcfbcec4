package shm_test

import (
	"fmt"
	"os"
	"time"

	"github.com/tidelock/tidelock/shm"
)

// The two sides are usually in two processes.
func Example() {
	dir, _ := os.MkdirTemp("", "shm")
	defer os.RemoveAll(dir)
	layout := shm.Layout{Kind: "DEMO", Version: 1, Size: shm.RingSize(4096)}
	writer, err := shm.Open(dir+"/segment", layout, 0)
	if err != nil {
		panic(err)
	}
	reader, err := shm.Open(dir+"/segment", layout, 1)
	if err != nil {
		panic(err)
	}
	defer reader.Close()

	shm.NewRing(writer.Body(), 4096).Push([]byte("last words"))
	writer.Close()

	ring := shm.NewRing(reader.Body(), 4096)
	ring.Wait(shm.Patience{Timeout: time.Second})
	record, _ := ring.Pop(make([]byte, 64))
	fmt.Println(string(record), reader.Peer() == shm.Dead)
	// Output: last words true
}
