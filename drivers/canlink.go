package drivers

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/can"
	"github.com/tidelock/tidelock/internal/base/dbc"
)

const (
	// maxPages is how many pages of a multiplexed message are remembered, to be made safe.
	maxPages = 256
	// maxBusBurst is how many frames are taken in at a time: a second of a full bus.
	maxBusBurst = 16384
)

// An outgoing is the state of a message that one end sends.
type outgoing struct {
	*canMessage
	blank        can.Frame
	multiplexers []*dbc.Signal
	count        uint64        // frames so far, for the counter
	pending      bool          // it waits for room on the bus
	queuedAt     time.Duration // when it was last due
	garble       uint32        // one more than the bit to flip
	// pages has a frame for each setting of the multiplexers that has carried an encounter's values.
	pages []can.Frame
}

// An incoming is the state of a message that one end receives.
type incoming struct {
	*canMessage
	counted bool
	count   uint64 // its counter's last value
}

// A canLink is one end of a device's messages. Its methods of Link send them all at once,
// for the monitor and the emulator; a canChannel gives each its own time.
type canLink struct {
	*Device
	bus      can.Bus
	counters *Counters
	health   can.Health // since the counters last had it
	emulated bool

	out    []outgoing
	values []float64 // the latest to be sent
	queue  []int     // the pending messages, oldest first
	pacer  int       // the executive's message with the shortest period, which goes last; -1 if it sends none
	live   bool      // the values are an encounter's
	asked  time.Duration

	in              []incoming
	byID            map[uint32]int
	frame, building can.Frame
	latest          int // the message in frame
	trouble         canTrouble
}

// canTrouble is the latest that has gone wrong in each way.
type canTrouble struct {
	rejected  *canMessage
	size      int // of its frame, if that was too short; otherwise -1
	frozen    *canMessage
	fullSince time.Duration // zero while the bus takes our frames
	refused   bool
}

func (d *Device) openCAN(emulated bool, counters *Counters) (Link, error) {
	out, in := d.bus.send, d.bus.receive
	l := &canLink{Device: d, counters: counters, emulated: emulated, byID: map[uint32]int{}, values: make([]float64, len(d.Send)), pacer: -1}
	if len(out) > 0 {
		l.pacer = shortest(out)
	}
	if emulated {
		out, in, l.values = in, out, make([]float64, len(d.Receive))
	}
	ids := []uint32{}
	for i, m := range in {
		l.in, l.byID[m.ID], ids = append(l.in, incoming{canMessage: m}), i, append(ids, m.ID)
	}
	for _, m := range out {
		o := outgoing{canMessage: m, blank: m.Frame(), multiplexers: slices.DeleteFunc(slices.Clone(m.signals), func(s *dbc.Signal) bool { return !s.Selects })}
		if len(o.multiplexers) > 0 {
			o.pages = make([]can.Frame, 0, maxPages)
		}
		l.out = append(l.out, o)
	}
	l.queue = make([]int, 0, len(out))
	var err error
	if d.Driver == "can" {
		needsFD := slices.ContainsFunc(slices.Concat(out, in), func(m *canMessage) bool { return m.FD })
		l.bus, err = can.OpenSocket(d.Path, ids, needsFD, &l.health)
		return l, err
	}
	port, err := d.openPort(emulated)
	if err != nil {
		return nil, err
	}
	l.bus = can.OpenAdapter(port, d.bus.bitrate, d.bus.dataBitrate, &l.health)
	return l, nil
}

// enqueue has a message sent, with the values that are the latest when the bus has room.
func (l *canLink) enqueue(i int, t time.Duration) {
	m := &l.out[i]
	if m.queuedAt = t; m.pending {
		l.counters.Dropped++
		return
	}
	m.pending, l.queue = true, append(l.queue, i)
}

// flush sends what the bus has room for, and reports whether that was all.
func (l *canLink) flush() (bool, error) {
	for len(l.queue) > 0 {
		m := &l.out[l.queue[0]]
		oldPage := !l.live && len(m.pages) > 0
		l.encode(m, oldPage)
		taken, err := l.bus.Send(&l.building)
		if !taken {
			l.trouble.fullSince = cmp.Or(l.trouble.fullSince, now())
			return false, err
		}
		m.count, m.garble, l.trouble.fullSince = m.count+1, 0, 0
		l.counters.Sent++
		if oldPage {
			m.pages = m.pages[:len(m.pages)-1]
			continue
		}
		m.pending, l.queue = false, slices.Delete(l.queue, 0, 1)
	}
	return l.bus.Flush()
}

// encode builds a message's next frame: on the page that the values choose, or on the last of those remembered.
func (l *canLink) encode(m *outgoing, oldPage bool) {
	l.building = m.blank
	data := l.building.Data()
	for i, s := range m.signals {
		switch {
		case !s.In(data):
		case oldPage && s.Selects:
			s.Put(data, s.Get(m.pages[len(m.pages)-1].Data()))
		default:
			s.Put(data, s.Raw(l.values[m.first+i]))
		}
	}
	if l.live && len(m.pages) < cap(m.pages) && !m.remembers(data) {
		m.pages = append(m.pages, l.building)
	}
	if m.protect(data[:m.Size], m.count); m.garble > 0 && m.Size > 0 {
		bit := int((m.garble - 1) % uint32(8*m.Size))
		data[bit/8] ^= 1 << (bit % 8)
	}
}

func (m *outgoing) remembers(data []byte) bool {
	for i := range m.pages {
		page := m.pages[i].Data()
		if !slices.ContainsFunc(m.multiplexers, func(s *dbc.Signal) bool { return s.In(data) && s.Get(data) != s.Get(page) }) {
			return true
		}
	}
	return false
}

// next decodes the next good frame of the rig's messages into values, and reports whether there was one.
func (l *canLink) next(values []float64) (bool, error) {
	defer l.takeHealth()
	for range maxBusBurst {
		if got, err := l.bus.Receive(&l.frame); !got {
			return false, err
		}
		i, ours := l.byID[l.frame.ID]
		if !ours {
			l.counters.Other++
			continue
		}
		if m, data := &l.in[i], l.frame.Data(); l.passes(m, data) {
			for n, s := range m.signals {
				if s.In(data) {
					values[m.first+n] = s.Value(s.Get(data))
				}
			}
			l.latest = i
			return true, nil
		}
	}
	return false, nil
}

// passes checks a frame's size, its checksum and its counter.
func (l *canLink) passes(m *incoming, data []byte) bool {
	switch {
	case len(data) < m.Size:
		l.counters.WrongSize, l.trouble.rejected, l.trouble.size = l.counters.WrongSize+1, m.canMessage, len(data)
		return false
	case m.checksum != nil && m.checksum.Get(data) != m.sum(data[:m.Size]):
		l.counters.BadChecksum, l.trouble.rejected, l.trouble.size = l.counters.BadChecksum+1, m.canMessage, -1
		return false
	case m.counter == nil:
		return true
	}
	count := m.counter.Get(data)
	step := (count%m.span + m.span - m.count%m.span) % m.span
	if m.counted && step == 0 && !l.emulated { // the next run's counter starts afresh, at any value
		l.counters.Stale, l.trouble.frozen = l.counters.Stale+1, m.canMessage
		return false
	}
	if m.counted && step > 0 {
		l.counters.Lost += step - 1
	}
	m.counted, m.count = true, count
	return true
}

func (l *canLink) takeHealth() {
	c, h := l.counters, &l.health
	c.ErrorFrames, c.BusOff, c.Overflows, c.Refused, c.SkippedBytes = c.ErrorFrames+h.ErrorFrames, c.BusOff+h.BusOff, c.Overflows+h.Lost, c.Refused+h.Refused, c.SkippedBytes+h.Skipped
	l.trouble.refused = l.trouble.refused || h.Refused > 0
	*h = can.Health{Latest: h.Latest}
}

// Send sends every message. From an emulator that is sent nothing, each goes at its cycle time.
func (l *canLink) Send(values []float64) error {
	copy(l.values, values)
	l.asked = now()
	for i := range l.out {
		if !l.emulated || l.pacer >= 0 || l.out[i].every == 0 {
			l.enqueue(i, l.asked)
		}
	}
	_, err := l.flush()
	return err
}

// ownCycle returns the time between a message's frames if an emulator sends it unasked, or zero.
func (l *canLink) ownCycle(m *outgoing) time.Duration {
	if !l.emulated || l.asked == 0 || now()-l.asked > 2*max(l.Every, checkEvery) || l.pacer >= 0 && m.every >= l.Every {
		return 0
	}
	return m.every
}

// Receive reports each of the rig's messages. For an emulator, only the executive's last in a frame counts.
func (l *canLink) Receive(values []float64) (bool, error) {
	for i := range l.out {
		m := &l.out[i]
		if cycle := l.ownCycle(m); cycle > 0 && now()-m.queuedAt >= cycle {
			l.enqueue(i, max(m.queuedAt+cycle, now()-cycle))
		}
	}
	if _, err := l.flush(); err != nil {
		return false, err
	}
	for {
		if got, err := l.next(values); !got || !l.emulated || l.latest == l.pacer {
			return got, err
		}
	}
}

func (l *canLink) Wait(timeout time.Duration) {
	for i := range l.out {
		if cycle := l.ownCycle(&l.out[i]); cycle > 0 {
			timeout = min(timeout, l.out[i].queuedAt+cycle-now())
		}
	}
	if len(l.queue) > 0 {
		timeout = min(timeout, time.Millisecond)
	}
	l.bus.Wait(timeout)
}

// Garble damages the next frame of the first message that has a checksum.
func (l *canLink) Garble(choice uint32) bool {
	i := slices.IndexFunc(l.out, func(m outgoing) bool { return m.checksum != nil })
	if i >= 0 {
		l.out[i].garble = choice>>1 + 1
	}
	return i >= 0
}

// Describe words the frame last received.
func (l *canLink) Describe() string { return l.in[l.latest].Describe(l.frame.Data()) }

// Explain says what is known of messages that have not come or were not taken, or nothing.
func (l *canLink) Explain() string {
	switch t := l.trouble; {
	case l.health.Latest != "":
		return l.health.Latest
	case t.fullSince > 0 || t.refused:
		return "the queue to the bus is full, as it is when no node acknowledges our frames (is the device powered, and at the same bitrate?)"
	case t.rejected != nil:
		return l.explainRejected()
	case t.frozen != nil:
		return fmt.Sprintf("the counter of message %q has stood still", t.frozen.Name)
	}
	return ""
}

func (l *canLink) explainRejected() string {
	m := l.trouble.rejected
	if l.trouble.size >= 0 {
		return fmt.Sprintf("message %q came with %d bytes, where the DBC file has %d", m.Name, l.trouble.size, m.Size)
	}
	return fmt.Sprintf("message %q came with a wrong checksum (compare its kind and start with the device's)", m.Name)
}

func (l *canLink) Check() error  { return nil } // a bus that is gone shows in Receive
func (l *canLink) Bytes() []byte { return l.frame.Data() }
func (l *canLink) Close() error  { return l.bus.Close() }
