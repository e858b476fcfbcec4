package results

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"slices"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/host"
)

// Tables write passages.csv and summary.json for a campaign that comes in batches. Both
// list plan after plan, so each plan's rows wait in a nameless file, and memory stays flat.
type Tables struct {
	dir                string
	plans              []string
	passages, outcomes []spool // for each plan
}

type spool struct {
	file *host.Scratch
	*bufio.Writer
}

// NewTables starts those of a run's folder.
func NewTables(dir string, plans []scenario.Plan) (*Tables, error) {
	t := &Tables{dir: dir, plans: []string{""}}
	if len(plans) > 0 {
		t.plans = nil
	}
	for _, p := range plans {
		t.plans = append(t.plans, p.Name)
	}
	for range t.plans {
		for _, list := range []*[]spool{&t.passages, &t.outcomes} {
			f, err := host.NewScratch(dir)
			if err != nil {
				t.Close()
				return nil, err
			}
			*list = append(*list, spool{f, bufio.NewWriterSize(f, 256<<10)})
		}
	}
	return t, nil
}

// Close frees the rows that wait.
func (t *Tables) Close() {
	for _, s := range slices.Concat(t.passages, t.outcomes) {
		_ = s.file.Close() // nothing in it is wanted any more
	}
}

// Add takes the next batch.
func (t *Tables) Add(r *encounter.Result) error {
	size := len(r.Outcomes) / len(t.plans)
	err := writePassageRows(r, func(lane int) *bufio.Writer { return t.passages[lane/size].Writer })
	for plan := range t.plans {
		err = cmp.Or(err, t.AddOutcomes(plan, r.Outcomes[plan*size:][:size]))
	}
	return err
}

// AddOutcomes takes a plan's next ones.
func (t *Tables) AddOutcomes(plan int, outcomes []encounter.Outcome) error {
	if plan < 0 || plan >= len(t.plans) {
		return errors.New("the outcomes are not those of the scenario's plans")
	}
	to := t.outcomes[plan]
	for i := range outcomes {
		text, err := json.Marshal(&outcomes[i])
		if err == nil {
			_, err = to.Write(append(append(to.AvailableBuffer(), ",\n    "...), text...))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// AddPassages takes the next replications' rows from a passages.csv.
func (t *Tables) AddPassages(table io.Reader) error {
	in, plan := bufio.NewReaderSize(table, 256<<10), 0
	if header, _ := in.ReadString('\n'); header != passagesHeader(t.plans[0] != "") {
		return errors.New("it is not a table of this scenario's passages")
	}
	for ending := []byte(rowEnding(t.plans[0])); ; {
		row, err := in.ReadSlice('\n')
		if errors.Is(err, io.EOF) && len(row) == 0 {
			return nil
		}
		for err == nil && !bytes.HasSuffix(row, ending) && plan+1 < len(t.plans) {
			plan++
			ending = []byte(rowEnding(t.plans[plan]))
		}
		if err != nil || !bytes.HasSuffix(row, ending) {
			return errors.New("it is cut or has been changed")
		}
		if _, err := t.passages[plan].Write(row); err != nil {
			return err
		}
	}
}

// PassageBytes returns the size of the rows of passages so far.
func (t *Tables) PassageBytes() (size int64) {
	for _, s := range t.passages {
		written, _ := s.file.Seek(0, io.SeekCurrent) // Write meets the same error
		size += written + int64(s.Buffered())
	}
	return size
}

// Write writes both files. The summary has no outcomes of its own.
func (t *Tables) Write(summary Summary) error {
	err := writeFile(filepath.Join(t.dir, "passages.csv"), func(w *bufio.Writer) error {
		_, err := w.WriteString(passagesHeader(t.plans[0] != ""))
		return cmp.Or(err, pour(w, t.passages, 0))
	})
	summary.Outcomes = []encounter.Outcome{}
	text, marshalling := json.MarshalIndent(summary, "", "  ")
	const opening = "\n  \"outcomes\": ["
	before, after, _ := bytes.Cut(text, []byte(opening))
	if err != nil || marshalling != nil {
		return cmp.Or(err, marshalling)
	}
	return writeFile(filepath.Join(t.dir, "summary.json"), func(w *bufio.Writer) error {
		_, _ = w.WriteString(string(before) + opening) // the error stays in w
		err := pour(w, t.outcomes, len(","))
		_, _ = w.WriteString("\n  " + string(after) + "\n")
		return err
	})
}

// pour copies what the spools hold, but for the first few bytes of all.
func pour(w *bufio.Writer, spools []spool, skip int) error {
	for _, s := range spools {
		err := cmp.Or(s.Flush(), w.Flush())
		if err == nil {
			_, err = s.file.Seek(int64(skip), io.SeekStart)
		}
		if err == nil {
			_, err = w.ReadFrom(s.file)
		}
		if skip = 0; err != nil {
			return err
		}
	}
	return nil
}
