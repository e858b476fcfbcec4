package results

import (
	"bufio"
	"cmp"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/encounter"
)

// WritePassages writes passages.csv into a run's folder.
func WritePassages(dir string, r *encounter.Result) error {
	return writeFile(filepath.Join(dir, "passages.csv"), func(w *bufio.Writer) error {
		_, err := w.WriteString(passagesHeader(len(r.Outcomes) > 0 && r.Outcomes[0].Plan != ""))
		return cmp.Or(err, writePassageRows(r, func(int) *bufio.Writer { return w }))
	})
}

func passagesHeader(plans bool) string {
	const header = "replication,mine,ship,enter_s,closest_s,closest_m,leave_s,decided_by,actuations"
	if plans {
		return header + ",plan\n"
	}
	return header + "\n"
}

func rowEnding(plan string) string {
	if plan == "" {
		return "\n"
	}
	return "," + Cell(plan) + "\n"
}

// writePassageRows formats each passage once, however many replications share it.
func writePassageRows(r *encounter.Result, to func(lane int) *bufio.Writer) (err error) {
	var text []byte
	ends := make([]int, len(r.Passages)+1)
	for i, p := range r.Passages {
		text = append(append(append(append(text, ','), Cell(p.Mine)...), ','), Cell(p.Ship)...)
		for _, v := range [...]float64{p.Enter.Seconds(), p.Closest.Seconds(), p.Range, p.Leave.Seconds()} {
			text = strconv.AppendFloat(append(text, ','), v, 'f', 6, 64)
		}
		text = strconv.AppendInt(append(append(append(text, ','), p.DecidedBy...), ','), int64(p.Actuations), 10)
		ends[i+1] = len(text)
	}
	rows := make([][]int32, len(r.Outcomes))
	for i := range r.Passages {
		for lane := range r.Passages[i].Lanes.All() {
			rows[lane] = append(rows[lane], int32(i))
		}
	}
	for lane, o := range r.Outcomes {
		w, first, last := to(lane), strconv.Itoa(o.Replication), rowEnding(o.Plan)
		for _, i := range rows[lane] {
			_, err = w.Write(append(append(append(w.AvailableBuffer(), first...), text[ends[i]:ends[i+1]]...), last...))
		}
	}
	return err
}

// Cell returns a user's text as a CSV cell that no spreadsheet takes for a formula.
func Cell(text string) string {
	if strings.IndexAny(strings.TrimLeft(text, " "), "=+-@\t\r") == 0 {
		text = "'" + text
	}
	if strings.ContainsAny(text, "\",;\n\r") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}
