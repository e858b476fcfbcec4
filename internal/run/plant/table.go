package plant

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/trackfile"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec/control"
)

// logIn returns the log of a run's folder, or any other path as it is.
func logIn(path string) string {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return filepath.Join(path, runlog.FileName)
	}
	return path
}

func readTable(m *testfile.Model) ([]trackfile.Column, error) {
	if strings.EqualFold(filepath.Ext(logIn(m.Path)), ".mcap") {
		return readLog(m)
	}
	text, err := textfile.Open(m.Path)
	if err != nil {
		return nil, err
	}
	defer text.Close()
	return trackfile.ReadTable(m.Path, text, trackfile.Options{Columns: map[string]string{"time": m.TimeColumn}, Decimal: m.Decimal, DateOrder: m.DateOrder})
}

// readLog takes one case or one rig run of a log as a table, with a column for each signal.
func readLog(m *testfile.Model) ([]trackfile.Column, error) {
	log, err := runlog.Open(m.Path)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	number, err := chooseCase(log, m.Case)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", log.Path, err)
	}
	table := log.Run.Signals
	columns := make([]trackfile.Column, len(table))
	var times []float64
	var frame control.Entry
	c := log.Cursor()
	for message := c.Next(); message != nil; message = c.Next() {
		if message.Topic != runlog.TopicFrames || !runlog.ReadFrame(message, len(table), &frame) || int(frame.Encounter) != number {
			continue
		}
		if times = append(times, float64(frame.Frame*int64(log.Run.Frame))/1e9); len(times)*len(table) > trackfile.MaxCells {
			return nil, fmt.Errorf("%s: more than the limit of %d values (export the signals that you need as CSV)", log.Path, trackfile.MaxCells)
		}
		for i, v := range frame.Values {
			columns[i].Values = append(columns[i].Values, v)
		}
	}
	if c.Damage != nil || times == nil {
		return nil, fmt.Errorf("%s is damaged, or has no frames", log.Path)
	}
	for i, name := range table.Names() {
		columns[i].Name, columns[i].Unit, columns[i].Times = name, table[i].Unit, times
	}
	return columns, nil
}

// chooseCase finds a case by its name or its number. Without either, the log must have only one.
func chooseCase(log *runlog.Log, wanted string) (number int, err error) {
	var names []string
	c := log.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		if m.Topic != runlog.TopicCases && m.Topic != runlog.TopicHandovers {
			continue
		}
		h := log.ReadHandover(m)
		if h.Play == nil {
			continue
		}
		if number, names = h.Number, append(names, h.Mine); wanted == h.Mine || wanted == strconv.Itoa(h.Number) {
			return number, nil
		}
	}
	switch {
	case len(names) == 0:
		return 0, errors.New("the log has no case or rig run that has ended well")
	case wanted != "":
		return 0, fmt.Errorf("the log has no case %q%s", wanted, textfile.Suggest(wanted, names))
	case len(names) > 1:
		return 0, fmt.Errorf(`the log has %d cases: choose one by its name or its number, as in "case: %s"`, len(names), names[0])
	}
	return number, nil
}

// A tableModel gives a table's values as time goes on.
type tableModel struct {
	columns []trackfile.Column
	hold    bool
	rows    []int // for each column, the last row whose time has come
	outputs []*float64
}

func (t *tableModel) begin() { clear(t.rows) }

func (t *tableModel) give(now float64) {
	const rounding = 1e-10 // a row at 0.1+0.2 s belongs to the frame at 0.3 s
	for i := range t.columns {
		c, row := &t.columns[i], t.rows[i]
		for row+1 < len(c.Times) && c.Times[row+1] <= now+rounding {
			row++
		}
		t.rows[i], *t.outputs[i] = row, c.Values[row]
		if !t.hold && row+1 < len(c.Times) && now > c.Times[row] {
			*t.outputs[i] = expression.Between(now, c.Times[row], c.Values[row], c.Times[row+1], c.Values[row+1])
		}
	}
}
