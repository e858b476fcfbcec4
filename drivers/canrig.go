package drivers

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/can"
	"github.com/tidelock/tidelock/internal/base/dbc"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

const (
	maxCANSignals = 4096 // each way
	// usualBitrate is what the load of a bus is given for, where nothing says its own.
	usualBitrate, usualDataBitrate = 500_000, 2_000_000
)

// canSettings describe a device on a CAN bus.
type canSettings struct {
	send, receive        []*canMessage
	bitrate, dataBitrate int    // zero: not known
	excerpt              string // of the DBC file: the messages that the rig uses
}

// A canMessage is a message that a rig sends or receives.
type canMessage struct {
	*dbc.Message
	signals []*dbc.Signal // those that are fields, the multiplexers first; a received message's age follows them
	first   int           // the place of the first
	every   time.Duration // zero: each frame, or for a received one, not known
	timeout time.Duration // zero: it need never come
	protection
}

func (d *Device) onCAN() bool { return d.Driver == "can" || d.Driver == "slcan" }

// excerptMark begins a comment that ParseRig adds to a rig's text, with a device's name and its part of the DBC file.
// So a log needs no other file, and a changed DBC file makes another rig.
const excerptMark = "\n# Tidelock has read these messages for "

var excerptLine = regexp.MustCompile(excerptMark + ".*\n")

func (d *Device) excerptPrefix() string { return excerptMark + strconv.QuoteToASCII(d.Name) + ": " }

// noteMessages adds those comments.
func (r *Rig) noteMessages() {
	for _, d := range r.Devices {
		if d.onCAN() && !bytes.Contains(r.Source, []byte(d.excerptPrefix())) {
			r.Source = slices.Concat(r.Source, []byte(d.excerptPrefix()+strconv.QuoteToASCII(d.bus.excerpt)+"\n"))
		}
	}
}

func (d *Device) loadDBC(path string, source []byte) (*dbc.File, error) {
	_, noted, found := bytes.Cut(source, []byte(d.excerptPrefix()))
	if !found {
		return dbc.Load(path)
	}
	noted, _, _ = bytes.Cut(noted, []byte("\n"))
	text, err := strconv.Unquote(string(noted))
	if err != nil {
		return nil, fmt.Errorf("the copy of %s at the end of the rig is damaged", path)
	}
	return dbc.Parse(path, text)
}

func (d *Device) parseCAN(n *textfile.Node, dir string, source []byte) {
	b := &d.bus
	b.bitrate, b.dataBitrate = textfile.Parse(n.Get("bitrate"), 0, can.ParseBitrate), textfile.Parse(n.Get("data_bitrate"), 0, can.ParseBitrate)
	if d.Driver == "can" {
		d.Path = n.Need("interface").Text("")
	} else {
		d.Path = textfile.Beside(dir, n.Need("port").Text(""))
		d.line.Baud = n.Get("baud").Int(115200, 1, 1<<30)
		n.Need("bitrate").Check(slices.Contains(can.Bitrates, b.bitrate), "an SLCAN adapter has the bitrates %v", can.Bitrates)
		n.Get("data_bitrate").Check(b.dataBitrate == 0 || slices.Contains(can.DataBitrates, b.dataBitrate), "an SLCAN adapter has the data bitrates %v", can.DataBitrates)
	}
	file := textfile.Parse(n.Need("dbc"), nil, func(path string) (*dbc.File, error) { return d.loadDBC(textfile.Beside(dir, path), source) })
	if n.Err() != nil {
		return
	}
	var used []*dbc.Message
	for _, way := range []string{"send", "receive"} {
		for _, item := range n.Get(way).Items() {
			m := d.parseMessage(item, file, way == "send")
			if n.Err() != nil {
				return
			}
			item.Check(!slices.ContainsFunc(used, func(u *dbc.Message) bool { return u.ID == m.ID || u.Name == m.Name }),
				"message %q is listed a second time (a message has one sender)", m.Name)
			item.Check(max(len(d.Send), len(d.Receive)) <= maxCANSignals, "more than %d signals (choose some under signals)", maxCANSignals)
			used = append(used, m.Message)
		}
	}
	n.Check(used != nil, "device %q has no message to send or receive", d.Name)
	b.bitrate, b.excerpt = cmp.Or(b.bitrate, max(file.Bitrate, 0)), file.Excerpt(used)
	d.settleTimes(n)
}

// settleTimes gives each received message its time-out, and the device the period of the message that it is sent most often.
func (d *Device) settleTimes(n *textfile.Node) {
	b := &d.bus
	if len(b.send) > 0 {
		d.Every = b.send[shortest(b.send)].every
	}
	if !n.Get("timeout").Given() {
		d.Timeout = max(defaultTimeout, 3*d.Every)
	}
	for _, m := range b.receive {
		if m.timeout < 0 {
			if m.timeout = d.Timeout; !n.Get("timeout").Given() || m.timeout <= m.every {
				m.timeout = max(d.Timeout, 3*m.every)
			}
		}
	}
}

// shortest returns the place of the first message with the shortest period.
func shortest(messages []*canMessage) int {
	return slices.Index(messages, slices.MinFunc(messages, func(a, b *canMessage) int { return cmp.Compare(a.every, b.every) }))
}

func (d *Device) parseMessage(n *textfile.Node, file *dbc.File, sent bool) *canMessage {
	keys, fields, list := []string{"timeout"}, &d.Receive, &d.bus.receive
	if sent {
		keys, fields, list = []string{"value", "safe"}, &d.Send, &d.bus.send
	}
	n.Allow(append(keys, "message", "every", "signals", "counter", "checksum")...)
	m := &canMessage{Message: textfile.Parse(n.Need("message"), nil, file.Find), first: len(*fields), timeout: -1}
	if n.Err() != nil {
		return nil
	}
	if m.every = textfile.Parse(n.Get("every"), m.Cycle, units.Duration); sent {
		m.every = cmp.Or(m.every, d.Every)
	}
	if timeout := n.Get("timeout"); strings.EqualFold(timeout.Text(""), "none") {
		m.timeout = 0
	} else if timeout.Given() {
		m.timeout = textfile.Parse(timeout, 0, units.Duration)
		timeout.Check(m.timeout > m.every, "must be longer than the message's cycle (%v), or none", m.every)
	}
	m.parseProtection(n)
	if m.chooseSignals(n, sent); n.Err() != nil {
		return nil
	}
	for _, s := range m.signals {
		f := Field{Name: m.Name + "." + s.Name, Unit: s.Unit, onBus: s, kind: 'f', size: 8, scale: 1}
		f.value, f.safe = s.Value(s.Initial), s.Value(s.Initial)
		*fields = append(*fields, f)
	}
	if sent {
		m.parseLevels(n.Get("value"), func(i int, v float64) { d.Send[m.first+i].value = v })
		m.parseLevels(n.Get("safe"), func(i int, v float64) { d.Send[m.first+i].safe = v })
	} else {
		age := newField(m.Name+signals.Age, "f64")
		for age.Unit = "s"; Index(*fields, age.Name) >= 0; {
			age.Name += "_"
		}
		*fields = append(*fields, age)
	}
	*list = append(*list, m)
	return m
}

// signal finds one of the message's, unless it has a flaw.
func (m *canMessage) signal(name string) (*dbc.Signal, error) {
	if s := m.Signal(name); s != nil {
		return s, s.Flaw
	}
	var names []string
	for _, s := range m.Signals {
		names = append(names, s.Name)
	}
	return nil, fmt.Errorf("message %q has no signal %q%s", m.Name, name, textfile.Suggest(name, names))
}

// chooseSignals takes those that the rig lists, with their multiplexers, or else all.
func (m *canMessage) chooseSignals(n *textfile.Node, sent bool) {
	const cure = "(mend the file, or list the signals that you need under signals)"
	chosen := map[*dbc.Signal]bool{}
	for _, item := range n.Get("signals").Items() {
		for s := textfile.Parse(item, nil, m.signal); s != nil; s = s.Multiplexer {
			chosen[s] = true
		}
	}
	for _, s := range m.Signals {
		if (chosen[s] || !n.Get("signals").Given()) && s != m.counter && s != m.checksum {
			n.Check(s.Flaw == nil, "%v %s", s.Flaw, cure)
			m.signals = append(m.signals, s)
		}
	}
	if n.Err() != nil {
		return
	}
	slices.SortStableFunc(m.signals, func(a, b *dbc.Signal) int { return a.Depth() - b.Depth() })
	written := slices.DeleteFunc(append([]*dbc.Signal{m.counter, m.checksum}, m.signals...), func(s *dbc.Signal) bool { return s == nil || !sent })
	for i, s := range written {
		if at := slices.IndexFunc(written[:i], s.Overlaps); at >= 0 {
			n.Failf("%s: the signals %q and %q of message %q overlap, so they cannot both be sent %s", m.Where, written[at].Name, s.Name, m.Name, cure)
			return
		}
	}
}

// parseLevels reads signals' names, each with a number or the name of a value.
func (m *canMessage) parseLevels(levels *textfile.Node, set func(place int, v float64)) {
	for _, n := range levels.Entries() {
		s, err := m.signal(n.Key())
		place := slices.Index(m.signals, s)
		if err != nil || place < 0 {
			n.Failf("%v", cmp.Or(err, fmt.Errorf("%q is the counter or the checksum, or is not listed under signals", n.Key())))
			return
		}
		v := textfile.Parse(n, 0, func(text string) (float64, error) {
			v, err := parseLevel(text)
			var names []string
			var found []float64
			for raw, name := range s.Names {
				if names = append(names, name); strings.EqualFold(name, text) {
					found = append(found, namedValue(s, raw))
				}
			}
			if slices.Sort(names); err == nil || names == nil {
				return v, err
			} else if len(found) != 1 {
				return 0, fmt.Errorf("%q is neither a number nor the name of one value%s", text, textfile.Suggest(text, names))
			}
			return found[0], nil
		})
		n.Check(s.Holds(v), "%g does not fit the signal's %d bits", v, s.Length)
		set(place, v)
	}
}

func namedValue(s *dbc.Signal, raw int64) float64 {
	if s.Float {
		return float64(float64(raw)*s.Scale) + s.Offset
	}
	return s.Value(uint64(raw))
}

// ValueNames returns the words that a DBC file has for some of the field's values.
func (f *Field) ValueNames() map[float64]string {
	if f.onBus == nil {
		return nil
	}
	names := map[float64]string{}
	for raw, name := range f.onBus.Names {
		names[namedValue(f.onBus, raw)] = name
	}
	return names
}

// interval returns the time from one of a sent message to the next, in whole frames.
func (m *canMessage) interval(frame time.Duration) time.Duration {
	if frame == 0 {
		return m.every
	}
	return max(m.every.Round(frame), frame)
}

// busLoad returns the share of the bus that the rig's messages take, without stuff bits and with the most.
// A received message that has no cycle time counts as an answer to the one that is sent most often.
func (d *Device) busLoad(frame time.Duration) (least, most float64) {
	b := &d.bus
	for i, m := range slices.Concat(b.send, b.receive) {
		every := m.every
		if i < len(b.send) {
			every = m.interval(frame)
		} else if every == 0 && m.timeout > 0 && len(b.send) > 0 {
			every = b.send[shortest(b.send)].interval(frame)
		}
		if f := m.Frame(); every > 0 {
			short, long := f.Time(cmp.Or(b.bitrate, usualBitrate), cmp.Or(b.dataBitrate, usualDataBitrate))
			least, most = least+short.Seconds()/every.Seconds(), most+long.Seconds()/every.Seconds()
		}
	}
	return least, most
}

func (d *Device) checkBusLoad(frame time.Duration) error {
	if least, _ := d.busLoad(frame); least > 1 && d.bus.bitrate > 0 {
		return d.errorf("its traffic does not fit the bus: the bus load would be %.0f%% or more at %d bit/s (raise the bitrate, or send messages less often with every)", 100*least, d.bus.bitrate)
	}
	return nil
}
