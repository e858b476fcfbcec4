package analysis

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/tidelock/tidelock/internal/store/results"
)

// A Format writes rows. A row is valid only during the call.
type Format interface {
	Begin(columns []string)
	Row(values []any) error
	End() error
}

// NewFormat returns the format "csv", "json" (a list of objects), "jsonl" or, for any other name, a table for a terminal.
func NewFormat(name string, w io.Writer) Format {
	out := bufio.NewWriterSize(w, 64<<10)
	switch name {
	case "csv":
		return csvFormat{out}
	case "json", "jsonl":
		return &jsonFormat{out: out, list: name == "json"}
	}
	return &textFormat{out: out}
}

func plain(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case []byte:
		return hex.EncodeToString(v)
	case float64:
		if size := math.Abs(v); size >= 1e-6 && size < 1e15 {
			return strconv.FormatFloat(v, 'f', -1, 64)
		}
	}
	return fmt.Sprint(value)
}

func anys(list []string) (values []any) {
	for _, text := range list {
		values = append(values, text)
	}
	return values
}

type csvFormat struct{ out *bufio.Writer }

func (f csvFormat) Begin(columns []string) { _ = f.Row(anys(columns)) } // the writer's error stays
func (f csvFormat) End() error             { return f.out.Flush() }

func (f csvFormat) Row(values []any) error {
	line := f.out.AvailableBuffer()
	for i, v := range values {
		if i > 0 {
			line = append(line, ',')
		}
		if text, is := v.(string); is {
			line = append(line, results.Cell(text)...)
		} else {
			line = append(line, plain(v)...)
		}
	}
	_, err := f.out.Write(append(line, '\n'))
	return err
}

type jsonFormat struct {
	out  *bufio.Writer
	list bool
	keys []string
	rows int
}

func (f *jsonFormat) Begin(columns []string) {
	for _, name := range columns {
		key := asJSON(name)
		for n := 2; slices.Contains(f.keys, key); n++ { // a join may repeat a name
			key = asJSON(name + "_" + strconv.Itoa(n))
		}
		f.keys = append(f.keys, key)
	}
}

func (f *jsonFormat) Row(values []any) error {
	line := f.out.AvailableBuffer()
	if f.list {
		line = append(line, []string{"[\n", ",\n"}[min(f.rows, 1)]...)
	}
	line = append(line, '{')
	for i, value := range values {
		if i > 0 {
			line = append(line, ',')
		}
		line = append(append(line, f.keys[i]...), ':')
		switch v := plainValue(value).(type) {
		case int64, float64:
			line = append(line, plain(v)...)
		default:
			line = append(line, asJSON(v)...)
		}
	}
	if line, f.rows = append(line, '}'), f.rows+1; !f.list {
		line = append(line, '\n')
	}
	_, err := f.out.Write(line)
	return err
}

func (f *jsonFormat) End() error {
	if f.list {
		fmt.Fprint(f.out, []string{"[]\n", "\n]\n"}[min(f.rows, 1)])
	}
	return f.out.Flush()
}

// pageRows is how many rows set the columns' widths, so that a long result streams.
const pageRows = 1000

type textFormat struct {
	out    *bufio.Writer
	page   [][]string
	widths []int
}

func (f *textFormat) Begin(columns []string) {
	f.widths = make([]int, len(columns))
	_ = f.Row(anys(columns)) // nothing is written yet
}

func (f *textFormat) Row(values []any) error {
	row := make([]string, len(values))
	for i, v := range values {
		if x, is := v.(float64); is && math.Abs(x) >= 1e-3 && math.Abs(x) < 1e9 {
			v = math.Round(x*1e6) / 1e6
		}
		row[i] = strings.Map(func(r rune) rune {
			if unicode.IsGraphic(r) {
				return r
			}
			return unicode.ReplacementChar
		}, plain(v))
		f.widths[i] = max(f.widths[i], min(columnsOf(row[i]), 60))
	}
	if f.page = append(f.page, row); len(f.page) == pageRows {
		return f.End()
	}
	return nil
}

// columnsOf is how wide a terminal shows a text.
func columnsOf(text string) (n int) {
	for _, r := range text {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			n += 2
		} else if !unicode.Is(unicode.Mn, r) {
			n++
		}
	}
	return n
}

func (f *textFormat) End() error {
	for _, row := range f.page {
		for i := range row {
			row[i] += strings.Repeat(" ", max(f.widths[i]-columnsOf(row[i]), 0))
		}
		fmt.Fprintln(f.out, strings.TrimRight(strings.Join(row, "  "), " "))
	}
	f.page = f.page[:0]
	return f.out.Flush()
}
