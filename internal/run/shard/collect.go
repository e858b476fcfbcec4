// Package shard puts together a run that was made in parts, and has Slurm make the parts.
package shard

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// A Part is one shard that has run to its end.
type Part struct {
	Dir string
	*runlog.Run
}

// Collect reads the heads of the shards in these folders, and returns them in their order. It refuses
// shards that are unfinished, missing, doubled, or of another input, seed or rig, and names them.
// It takes the shards of a scenario and those of a test alike.
func Collect(dirs []string) (parts []Part, err error) {
	var problems []error
	for _, dir := range dirs {
		if p, err := open(dir); err != nil {
			problems = append(problems, err)
		} else {
			parts = append(parts, p)
		}
	}
	if len(parts) == 0 {
		return nil, errors.Join(problems...)
	}
	usual, have := commonest(parts), map[int]string{}
	for _, p := range parts {
		if how := differs(p.Run, usual.Run); how != "" {
			problems = append(problems, fmt.Errorf("%s (shard %v) is of another %s than %s", p.Dir, p.Shard, how, usual.Dir))
		} else if other, doubled := have[p.Shard.Index]; doubled {
			problems = append(problems, fmt.Errorf("shard %v is doubled: %s and %s", p.Shard, other, p.Dir))
		} else {
			have[p.Shard.Index] = p.Dir
		}
	}
	if count := usual.Shard.Count; len(have) < count {
		var missing []string
		for i := 0; i < count && len(missing) < 20; i++ {
			if have[i] == "" {
				missing = append(missing, fmt.Sprintf("%d/%d", i, count))
			}
		}
		if more := count - len(have) - len(missing); more > 0 {
			missing = append(missing, fmt.Sprintf("and %d more", more))
		}
		problems = append(problems, fmt.Errorf("missing: shard %s", strings.Join(missing, ", ")))
	}
	slices.SortStableFunc(parts, func(a, b Part) int { return a.Shard.Index - b.Shard.Index })
	return parts, errors.Join(problems...)
}

func open(dir string) (Part, error) {
	log, err := runlog.Open(dir)
	if err != nil {
		return Part{}, err
	}
	defer log.Close()
	var summary struct{ Ended string }
	if log.Closed() {
		log.Each(runlog.TopicSummary, func(m *mcap.Message) bool {
			summary = runlog.Decode[struct{ Ended string }](m)
			return false
		})
	}
	switch run := log.Run; {
	case run == nil:
		return Part{}, fmt.Errorf("%s is cut or damaged at its start: run that shard again", dir)
	case run.Shard == nil || run.Shard.Index < 0 || run.Shard.Index >= run.Shard.Count:
		return Part{}, fmt.Errorf("%s is no shard: it was run without --shard", dir)
	case runlog.InUse(log.Path):
		return Part{}, fmt.Errorf("%s (shard %v) is still running", dir, run.Shard)
	case slices.Contains([]string{"", "fault", "interrupted"}, summary.Ended):
		return Part{}, fmt.Errorf("%s (shard %v) is unfinished (%s): run it again", dir, run.Shard, cmp.Or(summary.Ended, "killed or cut"))
	}
	if filepath.Clean(dir) == filepath.Clean(log.Path) {
		dir = filepath.Dir(dir)
	}
	return Part{dir, log.Run}, nil
}

// commonest returns a part like most others, so that the stray ones are named.
func commonest(parts []Part) Part {
	var kinds []Part
	var counts []int
	for _, p := range parts {
		i := slices.IndexFunc(kinds, func(k Part) bool { return differs(p.Run, k.Run) == "" })
		if i < 0 {
			i, kinds, counts = len(kinds), append(kinds, p), append(counts, 0)
		}
		counts[i]++
	}
	return kinds[slices.Index(counts, slices.Max(counts))]
}

// differs names what keeps two shards from being of one run, or is empty.
func differs(a, b *runlog.Run) string {
	input, items := "scenario", "replications"
	if b.Scenario == nil {
		input, items = "test", "cases"
	}
	switch {
	case a.Scenario != nil && b.Scenario != nil && a.Name() == b.Name() && a.Scenario.Seed != b.Scenario.Seed:
		return fmt.Sprintf("seed (%d, not %d)", a.Scenario.Seed, b.Scenario.Seed)
	case a.Shard.Input != b.Shard.Input || (a.Scenario == nil) != (b.Scenario == nil):
		return input
	case a.RigKeys() != b.RigKeys():
		return "rig"
	case a.Shard.Of != b.Shard.Of:
		return fmt.Sprintf("number of %s (%d, not %d)", items, a.Shard.Of, b.Shard.Of)
	case a.Shard.Count != b.Shard.Count:
		return fmt.Sprintf("number of shards (%d, not %d)", a.Shard.Count, b.Shard.Count)
	case a.Detail != 0 && b.Detail != 0 && a.Detail != b.Detail:
		return fmt.Sprintf("--detail (%d, not %d)", a.Detail, b.Detail)
	}
	return ""
}
