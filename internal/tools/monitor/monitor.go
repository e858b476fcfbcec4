// Package monitor shows the frames on a line, or those of a rig's devices.
package monitor

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/tty"
)

// lookUp is how often a quiet line is left, to see whether time is up or the port is back.
const lookUp = 50 * time.Millisecond

// A Monitor prints what it sees, until its context ends.
type Monitor struct {
	Out  io.Writer // for the frames
	Hex  bool
	Warn func(string)

	mu    sync.Mutex
	start time.Time
	stop  func()
}

// A Report is what a monitor has counted.
type Report struct {
	framing.Counts
	HangUps int                       `json:"hang_ups"`
	Devices map[string]framing.Counts `json:"devices,omitempty"`
	// These are of a CAN bus.
	Unknown     uint64 `json:"unknown,omitempty"` // frames whose id the DBC file lacks
	WrongSize   uint64 `json:"wrong_size,omitempty"`
	ErrorFrames uint64 `json:"error_frames,omitempty"`
}

func (m *Monitor) printf(format string, args ...any) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, err := fmt.Fprintf(m.Out, "%9.3f  %s\n", time.Since(m.start).Seconds(), fmt.Sprintf(format, args...)); err != nil {
		m.stop() // nobody reads on
	}
}

// begin starts the clock, and returns a context that ends also when the output fails.
func (m *Monitor) begin(ctx context.Context) context.Context {
	m.start = time.Now()
	ctx, m.stop = context.WithCancel(ctx)
	return ctx
}

// rejected prints bytes that were part of no frame.
func (m *Monitor) rejected(who string, b []byte) {
	if m.Hex && len(b) > 0 {
		m.printf("%s! rejected [% x]", who, b)
	}
}

// noise prints what has been passed over since the counts were as shown.
func (m *Monitor) noise(who string, shown *framing.Counts, now framing.Counts) {
	if now.Skipped > shown.Skipped || now.BadChecksum > shown.BadChecksum {
		m.printf("%s! skipped bytes: %d, bad checksums: %d", who, now.Skipped-shown.Skipped, now.BadChecksum-shown.BadChecksum)
	}
	*shown = now
}

// follow calls attend until ctx ends, and after each error opens the line again.
// It returns the error of a line that has not come back.
func (m *Monitor) follow(ctx context.Context, attend, open func() error) (hangUps int, err error) {
	for ctx.Err() == nil {
		if err == nil {
			if err = attend(); err != nil {
				hangUps++
				m.Warn(err.Error())
			}
		} else if time.Sleep(lookUp); open() == nil {
			err = nil
			m.Warn("the line is open again")
		}
	}
	return hangUps, err
}

// Line listens to a port, and sends nothing. A regular file is read as a capture, to its end.
func (m *Monitor) Line(ctx context.Context, path string, settings tty.Settings, format framing.Format) (r Report, err error) {
	ctx = m.begin(ctx)
	defer m.stop()
	l := &line{Monitor: m, format: format, decoder: framing.NewDecoder(format), console: framing.NewConsole(format.Text())}
	l.decoder.Rejected = l.console.Take
	if info, statErr := os.Stat(path); statErr == nil && info.Mode().IsRegular() {
		err = l.capture(ctx, path)
	} else {
		r.HangUps, err = l.listen(ctx, path, settings)
	}
	l.decoder.Abandon()
	l.console.EndLine()
	l.between()
	r.Counts = l.decoder.Counts
	return r, err
}

type line struct {
	*Monitor
	format  framing.Format
	decoder *framing.Decoder
	shown   framing.Counts
	console framing.Console
}

// between prints what has come between frames.
func (l *line) between() {
	l.noise("", &l.shown, l.decoder.Counts)
	l.rejected("", l.console.Rejected())
	for text := l.console.ConsoleLine(); text != nil; text = l.console.ConsoleLine() {
		l.printf("console: %q", text)
	}
}

func (l *line) capture(ctx context.Context, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return refusal.Mark(err)
	}
	defer file.Close()
	for err == nil && ctx.Err() == nil {
		_, err = l.take(file)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (l *line) listen(ctx context.Context, path string, settings tty.Settings) (hangUps int, err error) {
	var port *tty.Port
	open := func() (err error) {
		port, err = tty.Open(path, settings)
		return err
	}
	if err := open(); err != nil {
		return 0, refusal.Mark(err)
	}
	hangUps, err = l.follow(ctx, func() error {
		n, err := l.take(port)
		if err != nil {
			port.Close()
			l.decoder.Abandon()
			return fmt.Errorf("%s: %w", path, err)
		}
		if n == 0 {
			port.Wait(lookUp)
		}
		return nil
	}, open)
	if err == nil {
		err = port.Close()
	}
	return hangUps, err
}

// take reads once, and prints the frames that this completes.
func (l *line) take(from io.Reader) (int, error) {
	space := l.decoder.Space()
	n, err := from.Read(space)
	if l.Hex && n > 0 {
		l.printf("read\n%s", strings.TrimSuffix(hex.Dump(space[:n]), "\n"))
	}
	if port, isPort := from.(*tty.Port); isPort {
		if from, to := port.Damaged(); to > 0 {
			l.decoder.Spoil(from, to)
		}
		if n == 0 && framing.IsLine(l.decoder.Waiting()) { // text that no frame follows
			l.decoder.Abandon()
		}
	}
	l.decoder.Filled(n)
	for {
		payload := l.decoder.Next()
		if payload != nil {
			l.console.EndLine()
		}
		l.between()
		switch {
		case payload == nil:
			return n, err
		case l.format.Text(): // quoted, so that noise cannot steer the terminal
			quoted := strconv.QuoteToASCII(string(payload))
			l.printf("%s", quoted[1:len(quoted)-1])
		default:
			l.printf("% x", payload)
		}
	}
}
