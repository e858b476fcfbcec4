package trackfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tidelock/tidelock/internal/base/units"
)

// The limits of a table.
const (
	MaxColumns = 10_000
	MaxCells   = 20_000_000
)

// A Column is one signal of a table. Its times never fall, and one that comes twice is a jump.
type Column struct {
	Name, Unit    string
	Times, Values []float64
	text          error // about its first cell that is no number
	numeric       bool  // that cell has a digit in it
}

var (
	withUnit  = regexp.MustCompile(`^(.*?\S)\s*(?:\s\(([^()]*)\)|\[([^\[\]]*[^\[\]\d,][^\[\]]*)\]|\((s|ms|us|µs|min|h)\))$`)
	notInName = regexp.MustCompile(`[^\pL\pN_.()\[\],-]+`)
	timeName  = regexp.MustCompile(`^(?:time|t|elapsed|elapsedtime|simtime|timestamp|datetime|seconds|zeit|temps)(?:in)?(s|sec|seconds|ms|us|µs|min|h|utc)?$`)
	timeScale = map[string]float64{"ms": 1e3, "us": 1e6, "µs": 1e6, "min": 1.0 / 60, "h": 1.0 / 3600}
)

type tableReader struct {
	*Reader
	columns []Column
	timeAt  int
	perUnit float64 // how many of the time column's units make a second
	rows    int
	last    float64
	origin  time.Duration // the first time, where times are written as dates or times of day
	written bool
}

// ReadTable reads signals against time: a header, a column of times, and a column for each signal. Times that
// are numbers are seconds, unless the header gives a unit. Dates and times of day count from the first row.
func ReadTable(name string, text io.Reader, o Options) ([]Column, error) {
	r := &tableReader{Reader: &Reader{name: name, in: bufio.NewReaderSize(text, MaxLine)}}
	r.numbers.mark, r.numbers.told = map[string]byte{"point": '.', "comma": ','}[o.Decimal], o.Decimal != ""
	r.times.order, r.times.told = o.DateOrder, o.DateOrder != ""
	if err := r.findHeader(o.Columns["time"]); err != nil {
		return nil, err
	}
	for {
		err := r.readRow(true)
		if errors.Is(err, io.EOF) {
			return r.finish()
		} else if err != nil {
			return nil, err
		}
		if r.row[0] == '#' && !failedCell.Match(r.row) || bytes.Equal(bytes.TrimPrefix(r.row, []byte("\ufeff")), r.header) {
			continue
		}
		if err := r.takeRow(); err != nil {
			return nil, r.errorf("%w", err)
		}
	}
}

func (r *tableReader) findHeader(timeColumn string) error {
	for range headerWithin {
		if err := r.readRow(false); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		for _, r.separator = range []byte("\t;,|") {
			cells := r.split()
			r.timeAt = slices.IndexFunc(cells, func(c []byte) bool {
				return timeColumn == "" && timeName.MatchString(plain(string(c))) || timeColumn != "" && plain(string(c)) == plain(timeColumn)
			})
			if r.timeAt >= 0 && len(cells) > 1 {
				return r.takeHeader(cells)
			}
		}
	}
	return fmt.Errorf(`%s:1: no header has a column %q beside a signal's (if yours has another name, give it as "time" beside "table")`, r.name, cmp.Or(timeColumn, "time"))
}

func (r *tableReader) takeHeader(cells [][]byte) error {
	if len(cells) > MaxColumns {
		return r.errorf("more than the limit of %d columns", MaxColumns)
	}
	r.header, r.width, r.perUnit = slices.Clone(r.row), len(cells), 1
	r.dateAt = slices.IndexFunc(cells, func(c []byte) bool { return slices.Contains(usual[date], plain(string(c))) })
	seen := map[string]bool{}
	for i, cell := range cells {
		c := Column{Name: strings.Trim(string(cell), "# \t\u00a0")}
		if m := withUnit.FindStringSubmatch(c.Name); m != nil {
			c.Name, c.Unit = m[1], m[2]+m[3]+m[4]
		}
		if c.Name = notInName.ReplaceAllString(c.Name, "_"); seen[c.Name] && c.Name != "" {
			return r.errorf("two columns are named %q", c.Name)
		}
		seen[c.Name], r.columns = true, append(r.columns, c)
		if i == r.timeAt {
			unit := c.Unit
			if m := timeName.FindStringSubmatch(plain(string(cell))); m != nil {
				unit = m[1]
			}
			r.perUnit = cmp.Or(timeScale[unit], 1)
		}
	}
	return nil
}

func (r *tableReader) takeRow() error {
	var cells []string
	for _, cell := range r.split() {
		cells = append(cells, strings.TrimSpace(string(cell)))
	}
	for len(cells) > r.width && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	switch {
	case r.open || r.stray:
		return errors.New("a quote is not closed")
	case len(cells) > r.width:
		return fmt.Errorf("%d cells under a header of %d (a cell with %q in it needs quotes)", len(cells), r.width, r.separator)
	case len(cells) <= r.timeAt || len(cells) < r.width && r.columns[len(cells)].Name != "":
		return fmt.Errorf("%d cells under a header of %d", len(cells), r.width)
	case (r.rows+1)*r.width > MaxCells:
		return fmt.Errorf("more than the limit of %d cells", MaxCells)
	}
	if unit := strings.Trim(cells[r.timeAt], "()[]"); r.rows == 0 && (unit == "s" || timeScale[unit] != 0) { // a row of units
		r.perUnit = cmp.Or(timeScale[unit], 1)
		for i, cell := range cells {
			r.columns[i].Unit = strings.Trim(cell, "()[]")
		}
		return nil
	}
	at, err := r.rowTime(cells)
	if err != nil {
		return err
	}
	if r.rows > 0 && at < r.last {
		return fmt.Errorf("the time falls from %g s to %g s (sort the rows by time)", r.last, at)
	}
	r.rows, r.last = r.rows+1, at
	for i, cell := range cells {
		if c := &r.columns[i]; cell != "" && i != r.timeAt && i != r.dateAt {
			r.takeCell(c, at, cell)
		}
	}
	return nil
}

func (r *tableReader) rowTime(cells []string) (float64, error) {
	text := cells[r.timeAt]
	isWritten := strings.ContainsAny(text, ":/") || strings.Count(text, "-") > 1 && !strings.ContainsAny(text, "eE") || strings.Count(text, ".") > 1 && len(text) >= 8
	if r.rows == 0 {
		r.written = isWritten
	}
	if !r.written {
		v, err := r.numbers.parse(text, false, r.separator, "")
		if d, unitErr := units.Duration(text); err != nil && unitErr == nil && strings.ContainsFunc(text, unicode.IsLetter) {
			return float64(d) / 1e9, nil
		}
		return v / r.perUnit, err
	}
	if r.dateAt >= 0 && r.dateAt < len(cells) && clockAlone.MatchString(text) {
		text = cells[r.dateAt] + " " + text
	}
	at, err := r.times.parse(text)
	if r.rows == 0 {
		r.origin = at
	}
	return float64(at-r.origin) / 1e9, err
}

func (r *tableReader) takeCell(c *Column, at float64, cell string) {
	v, isWord := map[string]float64{"true": 1, "on": 1, "yes": 1, "false": 0, "off": 0, "no": 0}[strings.ToLower(cell)]
	var err error
	if !isWord {
		first, _ := utf8.DecodeRuneInString(cell)
		if unicode.IsLetter(first) || first == '#' {
			err = fmt.Errorf("%.40q is not a finite decimal number (leave the cell empty if there is none)", cell)
		} else {
			v, err = r.numbers.parse(cell, false, r.separator, "")
			c.numeric = true
		}
	}
	if err == nil {
		c.Times, c.Values = append(c.Times, at), append(c.Values, v)
	} else if c.text == nil {
		c.text = r.errorf("column %q: %w", c.Name, err)
	}
}

// finish leaves out the columns of remarks, which have no number at all.
func (r *tableReader) finish() (columns []Column, err error) {
	for _, c := range r.columns {
		switch {
		case c.Name == "" || c.Values == nil && !c.numeric:
		case c.text != nil:
			return nil, c.text
		default:
			columns = append(columns, c)
		}
	}
	if columns == nil {
		return nil, fmt.Errorf("%s: the table has no row with a number", r.name)
	}
	return columns, nil
}
