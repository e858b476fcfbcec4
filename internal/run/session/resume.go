package session

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// Earlier is what the runs in a folder have left for one that goes on with them.
type Earlier struct {
	runlog.Run // of the latest, with its whole scenario
	Plays      []encounter.Play
	Orders     []encounter.Order // the operator's
	Warnings   []warning.Warning // those that concern the plays

	dir  string
	logs int
}

func earlierLog(dir string, n int) string { return filepath.Join(dir, fmt.Sprintf("run.%d.mcap", n)) }

// ReadEarlier reads the logs in a run's folder.
func ReadEarlier(dir string) (*Earlier, error) {
	e := &Earlier{dir: dir}
	var paths []string
	for ; textfile.Exists(earlierLog(dir, e.logs+1)); e.logs++ {
		paths = append(paths, earlierLog(dir, e.logs+1))
	}
	if latest := filepath.Join(dir, runlog.FileName); textfile.Exists(latest) || paths == nil {
		paths = append(paths, latest)
	}
	known := map[string]bool{}
	for _, path := range paths {
		log, err := runlog.Open(path)
		if err != nil {
			return nil, fmt.Errorf("--resume: %w", err)
		}
		if s, err := log.Scenario(); err == nil { // else it was cut before it had played anything
			e.Run = *log.Run
			e.Scenario = s
			// A resumed run logs the orders that it was left first of all, so only one that was cut there has fewer.
			if orders := ordersOf(log); len(orders) >= len(e.Orders) {
				e.Orders = orders
			}
		}
		before := len(e.Plays)
		for _, p := range log.Plays() {
			p.Key, _, _ = strings.Cut(p.Key, "*") // a constant changed during it, and the orders change it again
			if id := fmt.Sprint(p.Key, p.Sample); !known[id] && p.Suspect == "" {
				known[id], e.Plays = true, append(e.Plays, p)
			}
		}
		if len(e.Plays) > before {
			for _, w := range warning.Lasting(log.Warnings()) {
				e.Warnings = append(e.Warnings, w.Inherited())
			}
		}
		log.Close()
	}
	if e.Scenario == nil {
		return nil, fmt.Errorf("--resume %s: %w", dir, runlog.ErrNoScenario)
	}
	if runlog.InUse(paths[len(paths)-1]) {
		return nil, fmt.Errorf("--resume %s: that run is still going", dir)
	}
	return e, nil
}

func ordersOf(log *runlog.Log) []encounter.Order {
	orders := log.Orders()
	if orders == nil {
		return nil
	}
	handovers, c := map[int]encounter.Handover{}, log.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		if m.Topic == runlog.TopicHandovers {
			h := runlog.Decode[encounter.Handover](m)
			handovers[h.Number] = h
		}
	}
	return encounter.EarlierOrders(orders, handovers)
}

// Check refuses a scenario or a rig other than the earlier run's.
func (e *Earlier) Check(c Config) error {
	if Digest(*c.Scenario) != Digest(*e.Scenario) {
		return fmt.Errorf("--resume %s: the scenario or its seed has changed since that run; start a new one", e.dir)
	}
	// A pool may have lost or gained rigs, but its first stands for it in the keys of rig runs.
	var before, after []string
	pools := map[string]bool{}
	for _, r := range e.AllRigs() {
		if r.File != "" && !pools[r.Name] {
			pools[r.Name], before = true, append(before, r.Text)
		}
	}
	clear(pools)
	for _, s := range c.Stations() {
		if s.Rig != nil && !pools[s.Rig.Name] {
			pools[s.Rig.Name], after = true, append(after, string(s.Rig.Source))
		}
	}
	if c.Scenario.HasHardware() && !slices.Equal(before, after) {
		return fmt.Errorf("--resume %s: the rig has changed since that run; start a new one", e.dir)
	}
	if len(c.MoreRigs)+len(c.Bridges) > 0 && e.Orders != nil {
		return fmt.Errorf("--resume %s: that run took an operator's orders, and so goes on with one rig", e.dir)
	}
	return nil
}

// MakeRoom renames the latest log, so that a new run can take its name.
func (e *Earlier) MakeRoom() error {
	err := os.Rename(filepath.Join(e.dir, runlog.FileName), earlierLog(e.dir, e.logs+1))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}
