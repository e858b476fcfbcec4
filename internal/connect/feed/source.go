package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/trackfile"
	"github.com/tidelock/tidelock/internal/base/tty"
)

// An item is a report, something that could not be read as one, or a note of the reader's.
type item struct {
	trackfile.Report
	err     error
	note    string
	untimed bool // its time is that of its arrival
	dropped bool // it only moves the clock
	begins  bool // a stretch, in a file
}

// A source passes on its items until they end, or send returns false.
type source func(ctx context.Context, send func(item) bool) error

// open finds out what a feed is: standard input, a serial receiver, or a file.
func (f *Feed) open(path string) error {
	if path == "-" {
		f.source = stream("standard input", os.Stdin, f.Options)
		return nil
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return textfile.Explain(path, err)
	case info.Mode()&fs.ModeCharDevice != 0:
		settings := tty.Settings{Baud: f.Baud}
		port, err := tty.Open(path, settings)
		f.source = receiver(path, settings, port, f.Options)
		return err
	case info.Mode()&fs.ModeNamedPipe != 0:
		f.source = func(ctx context.Context, send func(item) bool) error {
			pipe, err := os.Open(path)
			if err != nil {
				return err
			}
			defer pipe.Close()
			return stream(path, pipe, f.Options)(ctx, send)
		}
		return nil
	}
	return f.read(path)
}

// Of a feed that is a file.
const (
	maxReports    = 20_000_000
	maxUnreadable = 1_000_000
)

// read reads the whole of a file, so that its rows may be in any order.
func (f *Feed) read(path string) error {
	var first error
	var read int
	var untimed []item
	sink := trackfile.Sink{
		Note: func(text string) { f.usable(&item{note: text}) },
		Skip: func(err error) bool {
			first = cmp.Or(first, err)
			return !f.usable(&item{err: err}) && f.Unreadable <= maxUnreadable
		},
		Take: func(r trackfile.Report) error {
			if read++; r.Sentence && r.NoTime && !r.Damaged {
				untimed = append(untimed, item{Report: r, untimed: true})
			} else if f.tally.Usable(&r) {
				f.items = append(f.items, item{Report: r})
			}
			if read > maxReports {
				return fmt.Errorf("more than %d reports: sort them by time, and pipe them into --feed -", maxReports)
			}
			return nil
		},
	}
	switch err := trackfile.Each(path, func() (io.ReadCloser, error) { return textfile.Open(path) }, f.Options, false, sink); {
	case f.Unreadable > maxUnreadable:
		return fmt.Errorf("%s: more than %d rows cannot be read", path, maxUnreadable)
	case err != nil:
		return err
	case read == 0 && first != nil:
		return first
	}
	if f.items != nil {
		f.tally.NoTime += len(untimed)
	} else if untimed != nil {
		f.playAsLine(path, untimed)
	}
	slices.SortStableFunc(f.items, func(a, b item) int { return cmp.Compare(a.Time, b.Time) })
	f.screenFile(f.items)
	return nil
}

// playAsLine gives a capture's reports the times at which its line would have carried them.
func (f *Feed) playAsLine(path string, captured []item) {
	const bits = 50 * 10 // of a sentence
	f.Warn(fmt.Sprintf("%s: its sentences have no times, so they are played back to back at %d baud, and the ships' speeds are not the real ones", path, f.Baud))
	for n, i := range captured {
		if i.Time, i.NoTime = time.Duration(n+1)*(bits*time.Second/time.Duration(f.Baud)), false; f.tally.Usable(&i.Report) {
			f.items = append(f.items, i)
		}
	}
}

var errStopped = errors.New("nobody takes the reports any more")

// An arrival passes on a stream's items. Its sentences either all have times, or all are timed as they
// arrive. The first may have lost its time to a cut line, so without one it waits for the second.
type arrival struct {
	send           func(item) bool
	first          *item
	decided, timed bool
}

func (a *arrival) take(r trackfile.Report) error {
	i := item{Report: r}
	if r.Sentence && !r.Damaged {
		if !a.decided && r.NoTime && a.first == nil {
			a.first = &i
			return nil
		}
		if !a.decided {
			a.decided, a.timed = true, !r.NoTime
			a.flush()
		}
		i.untimed, i.NoTime = !a.timed, r.NoTime && a.timed
	}
	if !a.send(i) {
		return errStopped
	}
	return nil
}

func (a *arrival) flush() {
	if i := a.first; i != nil {
		a.first, i.untimed, i.NoTime = nil, !a.timed, a.timed
		a.send(*i)
	}
}

// follow reads a text to its end.
func (a *arrival) follow(read func(trackfile.Sink) error) error {
	defer a.flush()
	err := read(trackfile.Sink{Take: a.take, Skip: func(err error) bool { return a.send(item{err: err}) }, Note: func(text string) { a.send(item{note: text}) }})
	if errors.Is(err, errStopped) {
		return nil
	}
	return err
}

// stream reads reports in any format, as they come.
func stream(name string, from io.Reader, o trackfile.Options) source {
	return func(_ context.Context, send func(item) bool) error {
		return (&arrival{send: send}).follow(func(sink trackfile.Sink) error { return trackfile.Stream(name, textfile.Decode(from), o, sink) })
	}
}

// A line waits for a port's bytes.
type line struct {
	ctx  context.Context
	port *tty.Port
}

func (l line) Read(b []byte) (n int, err error) {
	for n == 0 && err == nil {
		if l.ctx.Err() != nil {
			return 0, io.EOF
		}
		l.port.Wait(100 * time.Millisecond)
		n, err = l.port.Read(b)
	}
	return n, err
}

// receiver never ends by itself: an adapter that is unplugged is opened again when it is back.
func receiver(path string, settings tty.Settings, port *tty.Port, o trackfile.Options) source {
	return func(ctx context.Context, send func(item) bool) error {
		a := &arrival{send: send}
		for ctx.Err() == nil {
			if port != nil {
				if err := a.follow(func(sink trackfile.Sink) error { return trackfile.Sentences(path, line{ctx, port}, o, sink) }); err != nil {
					send(item{err: err})
				}
				port.Close()
			}
			if port = nil; ctx.Err() == nil {
				time.Sleep(200 * time.Millisecond)
				port, _ = tty.Open(path, settings) // until it is back
			}
		}
		return nil
	}
}
