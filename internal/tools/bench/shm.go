package bench

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/shm"
)

const (
	payload   = 56
	batch     = 100 // round trips for each reading of the clock
	turn      = 20  // batches before the other way has its turn
	shmRounds = 100
)

var (
	shmLayout = shm.Layout{Kind: "BNCH", Version: 1, Size: 4096}
	errPeer   = errors.New("the other process of the benchmark has ended")
)

// RoundTrip is the median time for 56 bytes to go to another process and back.
type RoundTrip struct {
	Slots float64 `json:"round_trip_ns"`
	Bare  float64 `json:"baseline_round_trip_ns"` // two processes that spin on a counter, and nothing else
}

// A way is one end of a ping-pong.
type way interface {
	send(*[payload]byte)
	receive(*[payload]byte) bool // false: it has waited for a good while
}

type slots struct{ out, in *shm.Slot }

func (s slots) send(b *[payload]byte) { s.out.Store(b[:]) }

func (s slots) receive(b *[payload]byte) bool {
	for range 4 {
		if s.in.Wait(shm.Patience{Spin: 50 * time.Microsecond, Timeout: 10 * time.Millisecond}); s.in.Load(b[:]) {
			return true
		}
	}
	return false
}

type line struct {
	count atomic.Uint64
	data  [payload]byte
}

type bare struct {
	out, in        *line
	sent, received uint64
}

func (w *bare) send(b *[payload]byte) {
	w.out.data = *b
	if w.sent++; runtime.GOARCH == "amd64" { // as C's release store is there
		*(*uint64)(unsafe.Pointer(&w.out.count)) = w.sent
	} else {
		w.out.count.Store(w.sent)
	}
}

func (w *bare) receive(b *[payload]byte) bool {
	for range 1 << 22 {
		if w.in.count.Load() != w.received {
			*b = w.in.data
			w.received++
			return true
		}
	}
	return false
}

// pingPong alternates the two ways, so that both meet the same placing of
// processes on cores. Side 0 starts each exchange, and times it.
func pingPong(ctx context.Context, path string, side shm.Side) (times [2][]float64, err error) {
	segment, err := shm.Open(path, shmLayout, side)
	if err != nil {
		return times, err
	}
	defer segment.Close()
	at := func(i shm.Side) []byte { return segment.Body()[512*i:] }
	ways := [2]way{
		slots{shm.NewSlot(at(side), payload), shm.NewSlot(at(1-side), payload)},
		&bare{out: (*line)(unsafe.Pointer(&at(2 + side)[0])), in: (*line)(unsafe.Pointer(&at(3 - side)[0]))},
	}
	var b [payload]byte
	for n := range 2 * shmRounds * turn {
		w, start := ways[n/turn%2], time.Now()
		for range batch {
			if side == 0 {
				w.send(&b)
			}
			for !w.receive(&b) {
				if ctx.Err() != nil || segment.Peer() == shm.Dead && !w.receive(&b) {
					return times, errors.Join(ctx.Err(), errPeer)
				}
			}
			if side == 1 {
				w.send(&b)
			}
		}
		times[n/turn%2] = append(times[n/turn%2], float64(time.Since(start))/batch)
	}
	return times, nil
}

// Shm measures the round trip through two slots, as a device's segment has them.
func Shm(ctx context.Context) (*RoundTrip, error) {
	file, err := launch.NewFile("bench", nil)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	peer, err := launch.Start("bench", []string{"echo", launch.ChildPath(0)}, file)
	if err != nil {
		return nil, err
	}
	defer peer.Stop()
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	times, err := pingPong(ctx, file.Path(), 0)
	if len(times[1]) == 0 || err != nil && !errors.Is(err, context.DeadlineExceeded) {
		return nil, err
	}
	return &RoundTrip{median(times[0]), median(times[1])}, nil
}

// Echo is the other process of Shm.
func Echo(ctx context.Context, path string) error {
	_, err := pingPong(ctx, path, 1)
	return err
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
