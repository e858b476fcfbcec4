package session

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/connect/feed"
)

const summaryVersion = 1

// Summary is what summary.json holds.
type Summary struct {
	Version   int                 `json:"version"`
	Scenario  string              `json:"scenario"`
	Seed      uint64              `json:"seed"`
	Ended     string              `json:"ended"` // duration, last_ship, fault or interrupted
	Error     string              `json:"error,omitempty"`
	Simulated float64             `json:"simulated_s"`
	Wall      float64             `json:"wall_s"`
	Ships     int                 `json:"ships"`
	Mines     int                 `json:"mines"`
	Outcomes  []encounter.Outcome `json:"outcomes"`
	Risks     []encounter.Risk    `json:"risk"` // for each plan
	Hardware  Hardware            `json:"hardware"`
	Work      []encounter.Work    `json:"kernel"`
	Feed      *feed.Counts        `json:"feed,omitempty"`
	Warnings  []string            `json:"warning_list,omitempty"`
}

// Finished reports whether the run got to its end.
func (s *Summary) Finished() bool { return s.Ended != "fault" && s.Ended != "interrupted" }

// Hardware sums up the use of the rig.
type Hardware struct {
	Encounters  int                  `json:"encounters"`
	Runs        int                  `json:"runs"`
	Fallbacks   int                  `json:"fallbacks"`
	Faults      int                  `json:"faults"`
	Frames      int64                `json:"frames"`
	Overruns    int64                `json:"overruns"`
	Slips       int                  `json:"slips"`
	LateInputs  int                  `json:"late_inputs"`
	Allocations uint64               `json:"allocations"`
	Late        stats.Micros         `json:"late_us"`
	Work        stats.Micros         `json:"work_us"`
	Handover    stats.Micros         `json:"handover_us"` // from Encounter_Detected to the first frame
	Devices     []drivers.Statistics `json:"device_list,omitempty"`
	NotGranted  []string             `json:"not_granted,omitempty"`
}

func (s *Session) summarise(r *encounter.Result, err error, interrupted bool) *Summary {
	m := &s.meter
	summary := &Summary{
		Version: summaryVersion, Scenario: s.Scenario.Name, Seed: s.Scenario.Seed, Ended: "duration",
		Simulated: r.Simulated.Seconds(), Wall: time.Since(s.started).Round(time.Microsecond).Seconds(),
		Ships: r.Ships, Risks: r.Risks, Work: r.Work, Mines: len(s.Scenario.Mines), Outcomes: r.Outcomes, Warnings: s.Scenario.Warnings,
		Hardware: Hardware{
			Encounters: r.Encounters, Runs: r.Runs, Fallbacks: r.Fallbacks, Faults: m.faults,
			Frames: m.frames.Load(), Overruns: m.overruns.Load(), Slips: m.slips, LateInputs: m.lateInputs,
			Late: m.late.Micros(), Work: m.work.Micros(), Handover: m.handover.Micros(),
			Allocations: m.notice.Allocations, NotGranted: m.notice.NotGranted, Devices: m.notice.Devices,
		},
	}
	switch {
	case err != nil && interrupted:
		summary.Ended = "interrupted"
	case err != nil:
		summary.Ended, summary.Error = "fault", err.Error()
	case s.Scenario.Duration == 0:
		summary.Ended = "last_ship"
	}
	return summary
}

var notInFileName = regexp.MustCompile(`[^\pL\pN_-]+`)

// Folder returns the folder for a run's results: out, unless that holds
// anything, or without out a new one under "runs".
func Folder(out, scenario string) (string, error) {
	if out == "" {
		base := filepath.Join("runs", notInFileName.ReplaceAllString(scenario, "-")+time.Now().Format("-20060102-150405"))
		out = base
		for n := 2; exists(out); n++ {
			out = base + "-" + strconv.Itoa(n)
		}
	}
	entries, err := os.ReadDir(out)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return "", fmt.Errorf("--out %w", textfile.Explain(out, err))
	case len(entries) > 0:
		return "", fmt.Errorf("--out %s: the folder exists and is not empty; a run never overwrites (choose another)", out)
	}
	return out, nil
}

func writeResults(dir string, summary *Summary, r *encounter.Result) error {
	return errors.Join(
		writeFile(filepath.Join(dir, "passages.csv"), func(w *bufio.Writer) error { return writePassages(w, r) }),
		writeFile(filepath.Join(dir, "summary.json"), func(w *bufio.Writer) error {
			e := json.NewEncoder(w)
			e.SetIndent("", "  ")
			return e.Encode(summary)
		}))
}

func writeFile(path string, write func(*bufio.Writer) error) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(f, 256<<10)
	return errors.Join(write(w), w.Flush(), f.Close())
}

// writePassages formats each passage once, however many replications share it.
func writePassages(w *bufio.Writer, r *encounter.Result) error {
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
	header := "replication,mine,ship,enter_s,closest_s,closest_m,leave_s,decided_by,actuations"
	if len(r.Outcomes) > 0 && r.Outcomes[0].Plan != "" {
		header += ",plan"
	}
	rows := make([][]int32, len(r.Outcomes))
	for i := range r.Passages {
		for lane := range r.Passages[i].Lanes.All() {
			rows[lane] = append(rows[lane], int32(i))
		}
	}
	_, err := w.WriteString(header + "\n")
	for lane, o := range r.Outcomes {
		first, last := strconv.Itoa(o.Replication), "\n"
		if o.Plan != "" {
			last = "," + Cell(o.Plan) + last
		}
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
