package monitor

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/socket"
)

// askEvery is the shortest time between idle frames, so that their answers can be read.
const askEvery = 100 * time.Millisecond

// Rig decodes the frames of a rig's devices. Unless it is passive it sends
// them idle frames, with safe values, since most speak only when spoken to.
func (m *Monitor) Rig(ctx context.Context, rig *drivers.Rig, passive bool) (Report, error) {
	ctx = m.begin(ctx)
	defer m.stop()
	var devices []*device
	defer func() {
		for _, d := range devices {
			d.close()
		}
	}()
	for _, described := range rig.Devices {
		d := &device{Monitor: m, Device: described, passive: passive, in: make([]float64, len(described.Receive))}
		for _, f := range d.Send {
			d.out = append(d.out, f.Safe())
		}
		if err := d.open(); err != nil {
			return Report{}, refusal.Mark(err)
		}
		devices = append(devices, d)
	}
	var running sync.WaitGroup
	for _, d := range devices {
		running.Go(func() { d.hangUps, d.err = m.follow(ctx, d.attend, d.open) })
	}
	running.Wait()
	r := Report{Devices: map[string]framing.Counts{}}
	var errs []error
	for _, d := range devices {
		d.conclude()
		if d.cause != "" {
			m.Warn(fmt.Sprintf("device %q: %s", d.Name, d.cause))
		}
		c := d.counts()
		r.Devices[d.Name], r.HangUps, errs = c, r.HangUps+d.hangUps+d.drops, append(errs, d.err)
		r.Frames, r.BadChecksum, r.Skipped = r.Frames+c.Frames, r.BadChecksum+c.BadChecksum, r.Skipped+c.Skipped
	}
	return r, errors.Join(errs...)
}

type device struct {
	*Monitor
	*drivers.Device
	passive        bool
	link           drivers.Link
	in, out        []float64
	asked          time.Time
	counters       drivers.Counters
	shown          framing.Counts
	hangUps, drops int
	cause          string // why bytes were rejected, if that is known
	err            error
}

func (d *device) open() (err error) {
	d.link, err = d.Connect(&d.counters)
	return err
}

func (d *device) close() {
	if d.link != nil {
		d.link.Close()
	}
	d.link = nil
}

// conclude finds out why nothing has come, or why there is no connection at the end.
func (d *device) conclude() {
	link, explains := d.link.(interface{ Explain() string })
	if tcp, is := d.link.(interface{ Unconnected() error }); is && explains && tcp.Unconnected() != nil {
		d.err = fmt.Errorf("device %q: %s", d.Name, link.Explain())
	} else if c := d.counters; explains && d.cause == "" && (c.Received == 0 || c.Foreign+c.WrongSize+c.ErrorFrames+c.BadChecksum > 0) {
		d.cause = link.Explain()
	}
}

func (d *device) counts() framing.Counts {
	return framing.Counts{Frames: d.counters.Received + d.counters.Other, BadChecksum: d.counters.BadChecksum, Skipped: d.counters.SkippedBytes}
}

// A serialLine is a link on which other things can come than frames.
type serialLine interface {
	ConsoleLine() []byte
	Rejected() []byte
	Explain() string
}

// between prints what has come between frames.
func (d *device) between() {
	skipped := d.counts().Skipped > d.shown.Skipped
	d.noise(d.Name+"  ", &d.shown, d.counts())
	line, serial := d.link.(serialLine)
	if !serial {
		return
	}
	if skipped && d.cause == "" {
		d.cause = line.Explain()
	}
	if d.Hex {
		d.rejected(d.Name+"  ", line.Rejected())
	}
	for text := line.ConsoleLine(); text != nil; text = line.ConsoleLine() {
		d.printf("%s  console: %q", d.Name, text)
	}
}

func (d *device) attend() error {
	got, err := d.link.Receive(d.in)
	d.between()
	if got {
		d.counters.Received++
		d.show()
	}
	if err == nil && !d.passive && time.Since(d.asked) >= max(d.Every, askEvery) {
		if at := drivers.Index(d.Send, drivers.Sequence); at >= 0 {
			d.out[at] = float64((uint64(d.out[at]) + 1) & d.Send[at].Largest())
		}
		d.asked, err = time.Now(), d.link.Send(d.out)
	}
	if err == nil && !got {
		d.link.Wait(lookUp / 2)
		err = d.link.Check()
	}
	if errors.Is(err, socket.ErrDropped) { // the link connects again by itself
		d.drops++
		d.Warn(fmt.Sprintf("device %q: %v", d.Name, err))
	} else if err != nil {
		d.close()
		return fmt.Errorf("device %q: %w", d.Name, err)
	}
	return nil
}

func (d *device) show() {
	text := d.Name + " "
	for i, f := range d.Receive {
		digits := strconv.FormatFloat(d.in[i], 'g', 7, 64)
		if d.in[i] == float64(int64(d.in[i])) {
			digits = strconv.FormatInt(int64(d.in[i]), 10)
		}
		text += " " + f.Name + "=" + digits
	}
	if bus, isCAN := d.link.(interface{ Describe() string }); isCAN { // a frame has only one message's fields
		text = d.Name + "  " + bus.Describe()
	}
	if d.Hex {
		text += fmt.Sprintf("  [% x]", d.link.Bytes())
	}
	d.printf("%s", text)
}
