// Package trackfile reads tables of position reports, as people save them.
//
// It finds the header, the separator and the forms of numbers and times by
// itself. Where a file can be read in two ways that matter, it says which
// option settles it.
package trackfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"
	"time"
	"unicode"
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
	DateOrder string            // day_first or month_first
	TimeUnit  string            // of a time that is a plain number: s, ms, or days as spreadsheets count them
	Decimal   string            // point or comma
}

// A Report is one row.
type Report struct {
	ID      string
	Time    time.Duration // from the Unix epoch
	East    float64       // longitude, or x
	North   float64       // latitude, or y
	Degrees bool
	NoFix   bool // it has no place
	Line    int
}

// A Reader reads a file's reports in order.
type Reader struct {
	// Patient suits a stream: a row ends with its line, and the reader gets past one that is too long.
	Patient bool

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
	numbers numbers
	times   times
}

// A RowError is about one row. The next may be sound.
type RowError struct{ error }

func (e RowError) Unwrap() error { return e.error }

// NewReader reads up to the header of a text in UTF-8, with "\n" at the ends of its lines.
// Errors call it name.
func NewReader(name string, text io.Reader, o Options) (*Reader, error) {
	r := &Reader{name: name, in: bufio.NewReaderSize(text, MaxLine)}
	r.numbers.mark, r.numbers.told = map[string]byte{"point": '.', "comma": ','}[o.Decimal], o.Decimal != ""
	r.times.order, r.times.unit = o.DateOrder, o.TimeUnit
	var nearest error
	for rows, best := 0, -1; rows < headerWithin; rows++ {
		err := r.readRow(false)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		for _, r.separator = range []byte(",;\t|") {
			found, err := r.match(r.split(), o.Columns)
			if err == nil {
				if r.danish && o.DateOrder == "" {
					r.times.order = dayFirst
				}
				return r, nil
			}
			if found > best {
				best, nearest = found, r.errorf("%w", err)
			}
		}
	}
	if nearest == nil {
		return nil, fmt.Errorf("%s:1: the file is empty", name)
	}
	return nil, nearest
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
			for errors.Is(err, bufio.ErrBufferFull) && r.Patient {
				_, err = r.in.ReadSlice('\n')
			}
			return RowError{r.errorf("a row is longer than the limit of 1 MiB (is a quote left open?)")}
		case err != nil && !errors.Is(err, io.EOF):
			return r.errorf("%w", err)
		case bytes.IndexByte(part, 0) >= 0:
			return RowError{r.errorf("this is not text (save a spreadsheet as CSV; unpack all but gzip and zip)")}
		}
		within := len(r.row) > 0
		r.row, r.cut = append(r.row, part...), err != nil
		if within && !r.cut {
			if _, _, open := unquote(part); open { // so a long cell is not split again for each line
				continue
			}
		}
		if quotes && !r.Patient && !r.cut && r.quoteOpen() {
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

// split cuts the row into cells. A quote counts only at the start of one.
func (r *Reader) split() [][]byte {
	r.cells, r.open, r.stray = r.cells[:0], false, false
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

// failedCell is what a spreadsheet saves for a value that it cannot show or compute.
var failedCell = regexp.MustCompile(`^#(#{3,}|N/A|[A-Z/0]+[!?])[,;|\t]`)

// Next returns the next report, or io.EOF.
func (r *Reader) Next() (Report, error) {
	for {
		if err := r.readRow(true); err != nil {
			return Report{}, err
		}
		remark := r.row[0] == '#' && !failedCell.Match(r.row)
		if remark && r.at[id] != 0 { // else it may be a ship named #1
			continue
		}
		report, err := r.current()
		if err == nil || !remark && !bytes.Equal(bytes.TrimPrefix(r.row, []byte("\ufeff")), r.header) { // files are often joined whole
			return report, err
		}
	}
}

func (r *Reader) current() (Report, error) {
	cells := r.split()
	for len(cells) > r.width && len(bytes.TrimSpace(cells[len(cells)-1])) == 0 {
		cells = cells[:len(cells)-1]
	}
	report, err := r.report(len(cells))
	if err != nil {
		err = RowError{r.errorf("%w", err)}
	}
	return report, err
}

func (r *Reader) report(cells int) (p Report, err error) {
	switch {
	case r.open || r.stray:
		return p, errors.New("a quote is not closed")
	case cells > r.width:
		return p, fmt.Errorf("%d cells under a header of %d (a cell with %q in it needs quotes)", cells, r.width, r.separator)
	case cells <= r.last:
		return p, fmt.Errorf("%d cells under a header of %d", cells, r.width)
	case r.cut && cells == r.last+1 && cells < r.width:
		return p, errors.New("the file ends within this row (delete it, or copy the file again)")
	}
	p = Report{Line: r.line, Degrees: r.degrees}
	if p.ID, err = identity(r.cell(id)); err != nil {
		return p, err
	}
	if p.Time, err = r.when(); err != nil {
		return p, err
	}
	north, east := r.cell(lat), r.cell(lon)
	if p.NoFix = north == "" || east == ""; p.NoFix {
		return p, nil
	}
	if p.North, err = r.numbers.parse(north, r.degrees, r.separator, "NS"); err == nil {
		p.East, err = r.numbers.parse(east, r.degrees, r.separator, "EW")
	}
	switch {
	case err != nil:
	case !r.degrees && max(math.Abs(p.East), math.Abs(p.North)) > 1e8:
		err = fmt.Errorf("x %g, y %g is more than 100,000 km from the origin", p.East, p.North)
	case !r.degrees:
	case p.North == 91 || p.East == 181:
		p.NoFix = true
	case math.Abs(p.North) > 90 || p.East < -180 || p.East > 360:
		err = fmt.Errorf("latitude %g, longitude %g is no place on Earth (if the columns are swapped, name them under \"columns\")", p.North, p.East)
	}
	return p, err
}

var (
	clockAlone = regexp.MustCompile(`^(\d{1,2}:|\d{1,2}\.\d\d\.\d\d$)`)
	thousands  = regexp.MustCompile(`^[1-9]\d{0,2}([.,]\d{3})+$`)
)

// when reads the row's time. One that is only a time of day takes the row's date.
func (r *Reader) when() (time.Duration, error) {
	text := r.cell(timeOfDay)
	switch {
	case r.at[date] >= 0 && (r.apart && len(text) < len("1593518400") || clockAlone.MatchString(text)):
		text = r.cell(date) + " " + text
	case len(text) > 4 && strings.ContainsAny(text[len(text)-4:len(text)-3], ".,") && thousands.MatchString(text):
		v, err := r.numbers.parse(text, false, r.separator, "")
		if err != nil {
			return 0, err
		}
		return r.times.number(text, v)
	}
	return r.times.parse(text)
}

var grouped = regexp.MustCompile(`^\d{1,3}([,.'\p{Zs}]\d{3}){2}$`)

// identity undoes what a spreadsheet does to a number that is a name, where it can.
func identity(text string) (string, error) {
	if quoted, is := strings.CutPrefix(text, `="`); is {
		text = strings.TrimSuffix(quoted, `"`)
	}
	digits := strings.TrimLeft(text, "0123456789")
	switch whole := text[:len(text)-len(digits)]; {
	case text == "" || len(text) > 100 || strings.ContainsFunc(digits, unicode.IsControl):
		return "", fmt.Errorf("%.120q is no id: one has 1 to 100 bytes, and no control character", text)
	case whole == "" || digits == "":
	case grouped.MatchString(text):
		return strings.Map(func(r rune) rune {
			if unicode.IsDigit(r) {
				return r
			}
			return -1
		}, text), nil
	case len(digits) > 1 && strings.ContainsAny(digits[:1], ".,") && strings.Trim(digits[1:], "0") == "" && len(digits) != 4:
		return whole, nil
	case len(whole) == 1 && strings.ContainsAny(digits[:1], ".,") && strings.Contains(strings.ToUpper(digits), "E+"):
		return "", fmt.Errorf("the id %q has lost digits in a spreadsheet (format that column as text)", text)
	}
	return text, nil
}

// settleDates reads on until a date shows whether days or months come first, and returns that order.
func (r *Reader) settleDates(comparable bool) (string, error) {
	var doubt error
	var first *VagueDate
	for matters := comparable; r.times.order == ""; {
		_, err := r.Next()
		switch vague, is := errors.AsType[*VagueDate](err); {
		case is && first == nil:
			first, doubt = vague, err
		case is && *vague != *first, err == nil:
			matters = true
		case errors.Is(err, io.EOF) && matters && doubt != nil:
			return "", doubt
		case errors.Is(err, io.EOF):
			return dayFirst, nil // all on one day, whichever it is
		case !is && (!r.Patient || !errors.As(err, &RowError{})):
			return "", err
		}
	}
	return r.times.order, nil
}
