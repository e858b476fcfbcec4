package simhw

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
)

const (
	silent  = "silent"  // no answer for the rest of the encounter
	late    = "late"    // answers are held back for half the time-out
	stale   = "stale"   // the last answer is repeated for the rest of the encounter
	corrupt = "corrupt" // one answer is damaged
	flood   = "flood"   // one answer comes floodCopies times
	reset   = "reset"   // the device forgets its total
	unplug  = "unplug"  // its port or segment goes away for half the time-out
	stall   = "stall"   // it misses every frame for three quarters of the time-out
	lag     = "lag"     // it takes a quarter of the time-out over each of lagAnswers answers
	echo    = "echo"    // its line returns what is sent, for the rest of the encounter
	reboot  = "reboot"  // it prints a banner, forgets its total, and misses every frame for half the time-out

	banner      = "\r\nsimhw: starting\r\n"
	floodCopies = 1000
	lagAnswers  = 8
)

// FaultKinds lists the faults that a device can be given. Each ends by itself,
// with its encounter at the latest.
func FaultKinds() []string {
	return []string{silent, late, stale, corrupt, flood, reset, unplug, stall, lag, echo, reboot}
}

// faults is the state of an encounter's one fault.
type faults struct {
	dice      *rand.Rand
	planned   string
	countdown int // new frames before it
	choice    uint32
	acting    string
	frozen    []float64
	deaf      time.Duration // it hears nothing until then
	lagged    int           // answers
}

// A serialEnd is a device's end of a link that is a serial line.
type serialEnd interface {
	Reflect(on bool)
	Print(text string) error
}

// plan draws the same numbers for every encounter, so that the nth has the same fault whatever became of those before.
func (b *board) plan(encounter bool) {
	if line, serial := b.link.(serialEnd); serial && b.acting == echo && !b.device.Echo {
		line.Reflect(false)
	}
	if b.acting == lag {
		b.queue, b.lineFree = b.queue[:0], 0
	}
	b.planned, b.acting, b.deaf, b.lagged = "", "", 0, 0
	if !encounter || len(b.Faults) == 0 {
		return
	}
	kind, hit := b.Faults[b.dice.IntN(len(b.Faults))], b.dice.Float64() < b.Share
	b.countdown, b.choice = 1+b.dice.IntN(max(cmp.Or(b.Within, 20), 1)), b.dice.Uint32()
	if hit {
		b.planned = kind
	}
}

// inject starts the fault if this frame is its own.
func (b *board) inject(t time.Duration) {
	if b.countdown--; b.planned == "" || b.countdown >= 0 {
		return
	}
	if forgets := b.planned == reset || b.planned == reboot; forgets && b.actuations == 1 && b.stimulated() && !b.high {
		return // until the next frame: this one would count 1 again, and no answer could show the loss
	}
	b.acting, b.planned = b.planned, ""
	b.emit(Event{Event: "fault", Kind: b.acting})
	line, serial := b.link.(serialEnd)
	switch b.acting {
	case stall:
		b.deaf = t + b.device.Timeout*3/4
	case echo:
		if serial {
			line.Reflect(true)
		}
	case reboot:
		b.reset()
		b.queue, b.deaf = b.queue[:0], t+b.device.Timeout/2
		if serial {
			_ = line.Print(banner) // a hang-up shows in the next Receive
		}
	case late:
		b.lineFree = max(b.lineFree, t+b.device.Timeout/2)
	case stale:
		b.frozen = slices.Clone(b.out)
	case reset:
		b.reset()
	case unplug:
		b.unplug()
		b.back = t + b.device.Timeout/2
	}
}

func (b *board) respond(t time.Duration) {
	switch b.acting {
	case silent:
	case lag:
		if b.lagged++; b.lagged <= lagAnswers {
			b.lineFree = max(b.lineFree, t) + b.device.Timeout/4
		}
		b.enqueue(t, b.out)
	case stale:
		b.enqueue(t, b.frozen)
	default:
		b.enqueue(t, b.out)
	}
}

func (b *board) send(values []float64) error {
	copies := 1
	switch b.acting {
	case flood:
		b.acting, copies = "", floodCopies
	case corrupt:
		if b.acting = ""; !b.link.Garble(b.choice) {
			// With no checksum, only a wrong echo shows. With none of that either, the frame is lost.
			at := max(drivers.Index(b.device.Receive, drivers.Encounter), drivers.Index(b.device.Receive, drivers.Sequence))
			if at < 0 {
				return nil
			}
			values[at] = float64(uint64(values[at]) ^ (b.device.Receive[at].Largest()/2 + 1))
		}
	}
	for range copies {
		if err := b.link.Send(values); err != nil {
			return err
		}
	}
	return nil
}
