// Package trackfile reads position reports as people save them: tables, AIS
// sentences, GPX, KML and GeoJSON. [Tally] and [Screen] drop those that cannot be true.
//
// It finds the format, the header, the separator and the forms of numbers and times by
// itself. Where a file can be read in two ways that matter, it says which
// option settles it.
package trackfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

const (
	// MaxLine is the length of the longest row, in bytes.
	MaxLine = 1 << 20
	// headerWithin is how many rows of title may stand above the header.
	headerWithin = 50
)

// Options settle what a file leaves open. All may be left out.
type Options struct {
	Columns   map[string]string // from a role in Roles to the name in the header
	DateOrder string            // one of DateOrders
	TimeUnit  string            // of a time that is a plain number: s, ms, or days as spreadsheets count them
	Decimal   string            // point or comma
	Ship      string            // the name of the file's only ship, in place of any id
	Motion    bool              // read speed and course too
}

// A Report is one row, sentence or point.
type Report struct {
	ID                  string
	Time                time.Duration // from the Unix epoch
	East                float64       // longitude, or x
	North               float64       // latitude, or y
	Degrees             bool
	NoFix               bool // it has no place
	NoTime              bool
	Nowhere             bool // its place is not on Earth
	Sentence            bool // it is one of AIS
	Damaged             bool // a sentence that cannot be read
	NotShip             bool // it is of a buoy, a base station or a beacon
	HasSpeed, HasCourse bool
	Speed, Course       float64 // in the file's own unit, and in degrees from true north
	Line                int
}

// A Reader reads a table's rows in order.
type Reader struct {
	// patient suits a feed: the reader gets past a row that is too long, or has a stray quote.
	patient bool
	live    bool // the text arrives as it happens

	open  bool // the row ends within quotes
	stray bool // a quote runs over lines, and ends within a cell
	cut   bool // the file ends within the row
	name  string
	in    *bufio.Reader
	line  int // where the row begins
	lines int // read so far
	row   []byte
	cells [][]byte
	layout
	numbers          numbers
	times            times
	lastID, lastName string // rows often come in runs of one ship
	kinds            map[string]kind
}

// A rowError is about one row. The next may be sound.
type rowError struct{ error }

func (e rowError) Unwrap() error { return e.error }

// rows reads up to a table's header.
func (t *reading) rows() (*Reader, error) {
	r := &Reader{name: t.name, in: t.in, times: t.times, patient: t.Skip != nil, live: t.live, kinds: map[string]kind{}}
	r.numbers.mark, r.numbers.told = map[string]byte{"point": '.', "comma": ','}[t.Decimal], t.Decimal != ""
	var nearest error
	for rows, best := 0, -1; rows < headerWithin; rows++ {
		err := r.readRow(false)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		for _, r.separator = range separators {
			found, err := r.match(r.split(), t.Options)
			if err == nil {
				return r, r.settleHeader(t)
			}
			if found > best {
				best, nearest = found, r.errorf("%w", err)
			}
		}
	}
	if nearest == nil {
		return nil, fmt.Errorf("%s:1: the file is empty", t.name)
	}
	return nil, nearest
}

func (r *Reader) settleHeader(t *reading) error {
	if r.danish && t.DateOrder == "" {
		r.times.order = dayFirst
	} else if r.danish && t.DateOrder != dayFirst {
		t.Note("its header is the Danish Maritime Authority's, whose dates have the day first, but date_order says " + t.DateOrder)
	}
	if t.Columns["time"] != "" {
		return nil
	}
	return r.chooseTime(r.plainNames, t.Note)
}

func (r *Reader) errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", r.name, r.line, fmt.Errorf(format, args...))
}

// readRow reads one that is not empty. A quoted cell may span lines.
func (r *Reader) readRow(quotes bool) error {
	for r.row = r.row[:0]; ; {
		part, err := r.in.ReadSlice('\n')
		if r.lines++; len(r.row) == 0 {
			r.line = r.lines
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull) || len(r.row)+len(part) > MaxLine:
			for errors.Is(err, bufio.ErrBufferFull) && r.patient {
				_, err = r.in.ReadSlice('\n')
			}
			return rowError{r.errorf("a row is longer than the limit of 1 MiB (is a quote left open?)")}
		case err != nil && !errors.Is(err, io.EOF):
			return r.errorf("%w", err)
		case bytes.IndexByte(part, 0) >= 0:
			return rowError{r.errorf("this is not text (save a spreadsheet as CSV; unpack all but gzip and zip)")}
		}
		within := len(r.row) > 0
		r.row, r.cut = append(r.row, part...), err != nil
		if within && !r.cut {
			if _, _, open := unquote(part); open { // so a long cell is not split again for each line
				continue
			}
		}
		if quotes && !r.cut && r.quoteOpen() && (!r.patient || within || r.closesSoon()) {
			continue
		}
		if r.row = bytes.TrimSuffix(r.row, []byte("\n")); len(bytes.Trim(r.row, ",;|\t \"\x1a\u00a0")) > 0 {
			return nil
		}
		if r.row = r.row[:0]; err != nil {
			return err
		}
	}
}

func (r *Reader) quoteOpen() bool {
	if bytes.IndexByte(r.row, '"') < 0 {
		return false
	}
	r.split()
	return r.open && len(r.cells) <= r.width
}

// closesSoon reports whether the lines that have come complete a row that ends within quotes.
// Otherwise a stray quote would cost a feed all the rows up to the next.
func (r *Reader) closesSoon() bool {
	const within = 4096
	size := within
	if r.live {
		size = min(size, r.in.Buffered())
	}
	ahead, _ := r.in.Peek(size)
	_, rest, open := unquote(ahead)
	rest, _, _ = bytes.Cut(rest, []byte("\n"))
	if rest = bytes.TrimSpace(rest); open || len(rest) > 0 && rest[0] != r.separator {
		return false
	}
	return len(r.cells)+bytes.Count(rest, []byte{r.separator}) == r.width
}

// split cuts the row into cells. A quote counts only at the start of one.
func (r *Reader) split() [][]byte {
	r.cells, r.open, r.stray = r.cells[:0], false, false
	if bytes.IndexByte(r.row, '"') < 0 { // most rows
		from := 0
		for i, b := range r.row {
			if b == r.separator {
				r.cells, from = append(r.cells, r.row[from:i]), i+1
			}
		}
		r.cells = append(r.cells, r.row[from:])
		return r.cells
	}
	for rest, more := r.row, true; more; {
		var cell []byte
		if quoted := bytes.TrimLeft(rest, " "); len(quoted) > 0 && quoted[0] == '"' {
			var after []byte
			cell, rest, r.open = unquote(quoted[1:])
			after, rest, more = bytes.Cut(rest, []byte{r.separator})
			r.stray = r.stray || len(bytes.TrimSpace(after)) > 0 && bytes.IndexByte(cell, '\n') >= 0
		} else if end := bytes.IndexByte(rest, r.separator); end >= 0 {
			cell, rest = rest[:end], rest[end+1:]
		} else {
			cell, more = rest, false
		}
		r.cells = append(r.cells, cell)
	}
	return r.cells
}

func unquote(text []byte) (cell, rest []byte, open bool) {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if i+1 == len(text) || text[i+1] != '"' {
			return bytes.ReplaceAll(text[:i], []byte(`""`), []byte(`"`)), text[i+1:], false
		}
		i++
	}
	return text, nil, true
}

func (r *Reader) cell(role int) string { return strings.TrimSpace(string(r.cells[r.at[role]])) }
