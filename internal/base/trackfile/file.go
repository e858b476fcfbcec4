package trackfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"time"
)

// A Sink gets what a file holds.
type Sink struct {
	Take func(Report) error
	// Skip, unless nil, is offered the error of each bad row, and says whether to read on.
	Skip func(error) bool
	// Note, unless nil, hears of a choice that the user should check.
	Note func(string)
}

// A reading is one pass over a text, in whichever format.
type reading struct {
	Sink
	Options
	name  string
	in    *bufio.Reader
	times times
	live  bool // the text arrives as it happens, so nothing may wait for more than a line
}

func newReading(name string, text io.Reader, o Options, sink Sink) *reading {
	if sink.Note == nil {
		sink.Note = func(string) {}
	}
	return &reading{Sink: sink, Options: o, name: name, in: bufio.NewReaderSize(text, MaxLine), times: times{order: o.DateOrder, told: o.DateOrder != "", unit: o.TimeUnit}}
}

var errSettled = errors.New("the order of the dates is known")

// Each passes on every report of a file. It reads ahead once more if the order
// of its dates is in doubt; comparable says that even a lone date must be right.
func Each(name string, open func() (io.ReadCloser, error), o Options, comparable bool, sink Sink) error {
	pass := func(sink Sink, prepare func(*times)) error {
		file, err := open()
		if err != nil {
			return err
		}
		defer file.Close()
		r := newReading(name, file, o, sink)
		prepare(&r.times)
		return r.read()
	}
	var dates, ahead calendar
	settle := func() (string, error) {
		surveyor := Sink{Skip: func(error) bool { return true }, Take: func(Report) error {
			if ahead.settled {
				return errSettled
			}
			return nil
		}}
		_ = pass(surveyor, func(t *times) { t.dates, t.surveying = &ahead, true }) // the real pass meets any error again
		return ahead.order(comparable)
	}
	take, first, last := sink.Take, time.Duration(math.MaxInt64), time.Duration(math.MinInt64)
	if o.DateOrder != "" {
		sink.Take = func(r Report) error {
			if !r.NoTime && !r.Damaged {
				first, last = min(first, r.Time), max(last, r.Time)
			}
			return take(r)
		}
	}
	if err := pass(sink, func(t *times) { t.dates, t.settle = &dates, settle }); err != nil {
		return err
	}
	doubt, certain := dates.contradiction(o.DateOrder, last-first)
	if certain {
		return fmt.Errorf("%s: %s", name, doubt)
	} else if doubt != "" && sink.Note != nil {
		sink.Note(doubt)
	}
	return nil
}

// Stream passes on each report of a text as it arrives.
func Stream(name string, text io.Reader, o Options, sink Sink) error {
	r := newReading(name, text, o, sink)
	if _, err := r.in.Peek(1); errors.Is(err, io.EOF) {
		return nil
	}
	r.live, r.times.unseen = true, true
	return r.read()
}

var (
	startsXML  = regexp.MustCompile(`^\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(gpx|kml)\b)`)
	startsJSON = regexp.MustCompile(`^[\s\x1e\[]*\{\s*"`)
	isSentence = regexp.MustCompile(`[$!][A-Z][A-Z0-9]{3,5},.*\*[0-9A-Fa-f]{2}|VD[MO],\d|^\$G[A-Z]{4},`)
)

// read goes by the first line that shows a format, not by the file's name.
func (r *reading) read() error {
	blank := 0 // bytes before the first line with anything in it
	for at, lines, ended := 0, 0, false; lines < headerWithin && !ended; {
		head, _ := r.in.Peek(r.in.Buffered())
		line, _, whole := bytes.Cut(head[at:], []byte("\n"))
		if start := head[blank:min(len(head), blank+256)]; lines < 3 && len(line) > 0 && startsXML.Match(start) {
			return r.markup()
		} else if lines < 3 && len(line) > 0 && startsJSON.Match(start) {
			return r.features()
		}
		if !whole {
			_, err := r.in.Peek(len(head) + 1)
			if ended = err != nil; !ended {
				continue
			}
			head, _ = r.in.Peek(len(head)) // the buffer may have moved
			line = head[at:]
		}
		switch at += len(line) + 1; {
		case len(bytes.TrimSpace(line)) == 0:
			if blank == at-len(line)-1 {
				blank = min(at, len(head))
			}
		case isHeader(line, r.Options):
			return r.table()
		case isSentence.Match(line):
			return r.sentences()
		case bytes.Contains(line, []byte(`"FeatureCollection"`)):
			return fmt.Errorf(`%s:1: GeoJSON must begin with "{" (delete the text before it)`, r.name)
		case line[0] != '#':
			lines++
		}
	}
	return r.table() // which says what is missing
}

func (r *reading) table() error {
	rows, err := r.rows()
	if err != nil {
		return err
	}
	var reports, nowhere int
	var firstNowhere error
	for {
		report, err := rows.next()
		switch {
		case errors.Is(err, io.EOF) && 2*nowhere > reports:
			return firstNowhere
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, errNowhere): // a receiver's garbage, unless it is the rule
			if report.Nowhere, nowhere = true, nowhere+1; firstNowhere == nil {
				firstNowhere = err
			}
			err = nil
		}
		if err == nil {
			reports++
		}
		if err := r.pass(report, err, reports > 0); err != nil {
			return err
		}
	}
}

// pass hands a report on, or else the error of its row. It returns an error that ends the reading.
// Dates that cannot be told would cost most of a file, so only a stream that is under way reads on.
func (r *reading) pass(report Report, err error, underWay bool) error {
	if err == nil {
		if err := r.Take(report); err != nil {
			return fmt.Errorf("%s:%d: %w", r.name, report.Line, err)
		}
		return nil
	}
	_, ofRow := errors.AsType[rowError](err)
	_, ofOrder := errors.AsType[orderError](err)
	if ofRow && (!ofOrder || r.live && underWay) && r.Skip != nil && r.Skip(err) {
		return nil
	}
	return err
}

func (r *reading) errorAt(line int, err error) error {
	return rowError{fmt.Errorf("%s:%d: %w", r.name, line, err)}
}
