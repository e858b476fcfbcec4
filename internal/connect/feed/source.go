package feed

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/trackfile"
	"github.com/tidelock/tidelock/internal/base/tty"
)

// An item is a report, or something that could not be read as one.
type item struct {
	trackfile.Report
	err     error
	untimed bool // its time is that of its arrival
}

// A source passes on its items until they end, or send returns false.
type source func(ctx context.Context, send func(item) bool) error

// open finds out what a feed is: standard input, a serial receiver, a capture of one, or a track file.
func open(path string, baud int, o trackfile.Options) (source, error) {
	if path == "-" {
		return stream("standard input", os.Stdin, o), nil
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, textfile.Explain(path, err)
	case info.Mode()&fs.ModeCharDevice != 0:
		settings := tty.Settings{Baud: baud}
		port, err := tty.Open(path, settings)
		return receiver(path, settings, port), err
	case info.Mode()&fs.ModeNamedPipe != 0:
		return func(ctx context.Context, send func(item) bool) error {
			pipe, err := os.Open(path)
			if err != nil {
				return err
			}
			defer pipe.Close()
			return stream(path, pipe, o)(ctx, send)
		}, nil
	}
	return file(path, baud, o)
}

func isAIS(head []byte) bool {
	return bytes.Contains(head, []byte("VDM,")) || bytes.Contains(head, []byte("VDO,")) || bytes.HasPrefix(head, []byte("$G"))
}

// Of a feed that is a file.
const (
	maxReports    = 20_000_000
	maxUnreadable = 1_000_000
)

// file reads the whole of one, so that its rows may be in any order.
func file(path string, baud int, o trackfile.Options) (source, error) {
	var items []item
	var unreadable int
	var full error
	keep := func(i item) bool {
		if i.err != nil {
			unreadable++
		}
		switch {
		case unreadable > maxUnreadable:
			full = fmt.Errorf("%s: more than %d rows cannot be read", path, maxUnreadable)
		case len(items) == maxReports:
			full = fmt.Errorf("%s: more than %d reports: sort them by time, and pipe them into --feed -", path, maxReports)
		case i.err != nil && unreadable > maxWarnings:
			items = append(items, item{err: errUnreadable})
		default:
			items = append(items, i)
		}
		return full == nil
	}
	text, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	defer text.Close()
	in := bufio.NewReader(text)
	if head, _ := in.Peek(in.Size()); isAIS(head) {
		// A capture has no times, and is played as its line would have carried it.
		var onLine time.Duration
		err = sentences(in, framing.NewDecoder(nmea), func(i item) bool {
			onLine += 50 * 10 * time.Second / time.Duration(baud)
			i.Time, i.untimed = onLine, false
			return keep(i)
		})
	} else {
		err = trackfile.Each(path, func() (io.ReadCloser, error) { return textfile.Open(path) }, o, false,
			func(r trackfile.Report) error { keep(item{Report: r}); return full }, func(err error) bool { return keep(item{err: err}) })
		slices.SortStableFunc(items, func(a, b item) int { return cmp.Compare(a.Time, b.Time) })
	}
	if unreadable > 0 && unreadable == len(items) && err == nil {
		err = items[0].err
	}
	return func(_ context.Context, send func(item) bool) error {
		for i := 0; i < len(items) && send(items[i]); i++ {
		}
		return nil
	}, cmp.Or(full, err)
}

// stream reads rows under a header, or AIS sentences, as they come.
func stream(name string, from io.Reader, o trackfile.Options) source {
	return func(_ context.Context, send func(item) bool) error {
		in := bufio.NewReader(from)
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		if head, _ := in.Peek(in.Buffered()); isAIS(head) || bytes.HasPrefix(head, []byte("!")) {
			return sentences(in, framing.NewDecoder(nmea), send)
		}
		rows, err := trackfile.NewReader(name, textfile.Decode(in), o)
		if err != nil {
			return err
		}
		for rows.Patient = true; ; {
			r, err := rows.Next()
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil && !errors.As(err, &trackfile.RowError{}) {
				return err
			}
			if !send(item{Report: r, err: err}) {
				return nil
			}
		}
	}
}

var (
	nmea          = framing.Format{Framing: "nmea"}
	errChecksum   = errors.New("a sentence fails its checksum")
	errUnreadable = errors.New("a row cannot be read") // for those that are only counted
)

func sentences(from io.Reader, d *framing.Decoder, send func(item) bool) error {
	for {
		n, err := from.Read(d.Space())
		bad := d.BadChecksum
		for d.Filled(n); ; {
			sentence := d.Next()
			if sentence == nil {
				break
			}
			if r, err := decodeAIS(string(sentence)); !errors.Is(err, errNoPosition) && !send(item{r, err, true}) {
				return nil
			}
		}
		for range d.BadChecksum - bad {
			if !send(item{err: errChecksum}) {
				return nil
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// A line waits for a port's bytes.
type line struct {
	ctx  context.Context
	port *tty.Port
}

func (l line) Read(b []byte) (int, error) {
	if l.ctx.Err() != nil {
		return 0, io.EOF
	}
	l.port.Wait(100 * time.Millisecond)
	return l.port.Read(b)
}

// receiver never ends by itself: an adapter that is unplugged is opened again when it is back.
func receiver(path string, settings tty.Settings, port *tty.Port) source {
	return func(ctx context.Context, send func(item) bool) error {
		for ctx.Err() == nil {
			if port != nil {
				if err := sentences(line{ctx, port}, framing.NewDecoder(nmea), send); err != nil {
					send(item{err: textfile.Explain(path, err)})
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
