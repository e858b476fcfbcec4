package monitor

import (
	"bufio"
	"context"
	"fmt"
	"strings"

	"github.com/tidelock/tidelock/internal/base/can"
	"github.com/tidelock/tidelock/internal/base/dbc"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// A busDecoder words CAN frames by a DBC file, and counts them.
type busDecoder struct {
	*Monitor
	Report
	messages map[uint32]*dbc.Message
	warned   map[*dbc.Message]bool
}

// The file may be nil.
func (m *Monitor) newBusDecoder(file *dbc.File) *busDecoder {
	d := &busDecoder{Monitor: m, messages: map[uint32]*dbc.Message{}, warned: map[*dbc.Message]bool{}}
	if file != nil {
		for _, message := range file.Messages {
			d.messages[message.ID] = message
		}
	}
	return d
}

func (d *busDecoder) describe(f *can.Frame) string {
	d.Frames++
	id, raw := can.FormatID(f.ID), fmt.Sprintf("[% x]", f.Data())
	m := d.messages[f.ID]
	if m == nil {
		d.Unknown++
		return id + "  " + raw
	}
	if !d.warned[m] {
		d.warned[m] = true
		for _, flaw := range m.Flaws() {
			d.Warn(flaw.Error())
		}
	}
	switch {
	case m.Flaw != nil:
		return id + "  " + m.Name + "  " + raw
	case f.Size < m.Size:
		d.WrongSize++
		return fmt.Sprintf("%s  ! %s with %d bytes, where the DBC file has %d  %s", id, m.Name, f.Size, m.Size, raw)
	case d.Hex:
		return id + "  " + m.Describe(f.Data()) + "  " + raw
	}
	return id + "  " + m.Describe(f.Data())
}

// Bus listens to a CAN bus, and sends no frame.
func (m *Monitor) Bus(ctx context.Context, file *dbc.File, connect func(*can.Health) (can.Bus, error)) (r Report, err error) {
	ctx = m.begin(ctx)
	defer m.stop()
	d := m.newBusDecoder(file)
	var health, shown can.Health
	var bus can.Bus
	var frame can.Frame
	open := func() (err error) {
		bus, err = connect(&health)
		return err
	}
	if err := open(); err != nil {
		return r, refusal.Mark(err)
	}
	d.HangUps, err = m.follow(ctx, func() error {
		got, err := bus.Receive(&frame)
		if health.ErrorFrames > shown.ErrorFrames {
			m.printf("! error frame: %s", health.Latest)
		}
		if health.Lost > shown.Lost {
			m.printf("! frames lost, since they were not read in time: %d", health.Lost-shown.Lost)
		}
		switch shown = health; {
		case err != nil:
			bus.Close()
		case got:
			m.printf("%s", d.describe(&frame))
		default:
			bus.Wait(lookUp)
		}
		return err
	}, open)
	if err == nil {
		err = bus.Close()
	}
	d.ErrorFrames, d.Skipped = health.ErrorFrames, health.Skipped
	return d.Report, err
}

// Log decodes a file that candump has written. Unless bus is empty, it takes only that interface's frames.
func (m *Monitor) Log(ctx context.Context, file *dbc.File, path, bus string) (Report, error) {
	text, err := textfile.Open(path)
	if err != nil {
		return Report{}, refusal.Mark(err)
	}
	defer text.Close()
	d, lines, out := m.newBusDecoder(file), bufio.NewScanner(text), bufio.NewWriter(m.Out)
	first, started, firstSkipped := 0.0, false, 0
	for number := 1; err == nil && ctx.Err() == nil && lines.Scan(); number++ {
		l, ok := can.ParseLogged(lines.Text())
		if !ok && strings.TrimSpace(lines.Text()) != "" {
			if d.Skipped += uint64(len(lines.Text()) + 1); firstSkipped == 0 {
				firstSkipped = number
			}
		}
		if !ok || bus != "" && l.Bus != bus {
			continue
		}
		if !started {
			first, started = l.Time, true
		}
		words := can.FormatID(l.ID) + "  remote request"
		if l.Error != "" {
			words, d.ErrorFrames = "! error frame: "+l.Error, d.ErrorFrames+1
		} else if !l.Remote {
			words = d.describe(&l.Frame)
		}
		_, err = fmt.Fprintf(out, "%12.6f  %s  %s\n", l.Time-first, l.Bus, words)
	}
	if err == nil {
		err = out.Flush()
	}
	const form = "not a line of candump's, such as '(1700000000.000100) can0 123#1122'"
	switch {
	case lines.Err() != nil:
		return d.Report, refusal.Mark(textfile.Explain(path, lines.Err()))
	case firstSkipped > 0 && !started && bus == "":
		return d.Report, refusal.Mark(fmt.Errorf("%s:%d: %s", path, firstSkipped, form))
	case firstSkipped > 0:
		m.Warn(fmt.Sprintf("%s:%d: %s; it and others like it were passed over", path, firstSkipped, form))
	}
	return d.Report, err
}
