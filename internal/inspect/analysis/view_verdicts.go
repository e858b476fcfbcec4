package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/tidelock/tidelock/internal/store/results"
)

// A verdict is that of a test's case, or of a rig's checks in one encounter.
type verdict struct {
	results.Case
	Encounter int `json:"encounter"`
}

func (v *View) takeVerdict(c results.Case) {
	h := v.onRig()
	if h == nil {
		return
	}
	v.verdicts = append(v.verdicts, verdict{c, h.Number})
	if s := v.scopes[h.Number]; s != nil {
		s.verdict = &c
	}
	v.touch("verdicts", "rig")
}

// verdictsPart lists the cases that have not passed before the others.
func (v *View) verdictsPart(b budget) any {
	counts := map[string]int{}
	var good, bad []verdict
	for _, c := range v.verdicts {
		if counts[c.Verdict]++; c.Verdict == results.Pass {
			good = append(good, c)
		} else {
			bad = append(bad, c)
		}
	}
	most := max(b.of(maxListed)/max(len(v.columns.file.Checks), 1), 1)
	return record{"cases": first(append(bad, good...), most), "counts": counts, "total": len(v.verdicts)}
}

// A Change is a check whose verdict or margin differs between two runs. Where a run lacks it, its verdict there is "absent".
type Change struct {
	Case           string   `json:"case"`
	Check          string   `json:"check"` // empty for the case as a whole
	Verdict        string   `json:"verdict"`
	Margin         *float64 `json:"margin"`
	AgainstVerdict string   `json:"against_verdict"`
	AgainstMargin  *float64 `json:"against_margin"`
	Encounter      int      `json:"encounter,omitempty"`
}

// Changes holds this run's verdicts against another's, by the names of cases and checks. Changed verdicts lead.
func (v *View) Changes(against *View) []Change {
	type key struct{ name, check string }
	var all []Change
	places := map[key]int{}
	row := func(name, check string) *Change {
		if _, known := places[key{name, check}]; !known {
			places[key{name, check}], all = len(all), append(all, Change{Case: name, Check: check, Verdict: "absent", AgainstVerdict: "absent"})
		}
		return &all[places[key{name, check}]]
	}
	for _, c := range v.verdicts {
		for _, check := range append([]results.Check{{Verdict: c.Verdict}}, c.Checks...) {
			r := row(c.Name, check.Name)
			r.Verdict, r.Margin, r.Encounter = check.Verdict, check.Margin, c.Encounter
		}
	}
	for _, c := range against.verdicts {
		for _, check := range append([]results.Check{{Verdict: c.Verdict}}, c.Checks...) {
			r := row(c.Name, check.Name)
			r.AgainstVerdict, r.AgainstMargin = check.Verdict, check.Margin
		}
	}
	explained := map[string]bool{} // the cases in which a check's verdict differs
	for _, c := range all {
		explained[c.Case] = explained[c.Case] || c.Check != "" && c.Verdict != c.AgainstVerdict
	}
	all = slices.DeleteFunc(all, func(c Change) bool {
		valid := c.Verdict != results.Invalid && c.AgainstVerdict != results.Invalid
		return c.Verdict == c.AgainstVerdict && sameMargin(c.Margin, c.AgainstMargin) || c.Check == "" && explained[c.Case] && valid
	})
	same := map[bool]int{true: 1}
	slices.SortStableFunc(all, func(a, b Change) int {
		return cmp.Compare(same[a.Verdict == a.AgainstVerdict], same[b.Verdict == b.AgainstVerdict])
	})
	return append([]Change{}, all...)
}

func sameMargin(a, b *float64) bool {
	if a == nil || b == nil {
		return a == b
	}
	return math.Abs(*a-*b) <= 1e-12*max(math.Abs(*a), math.Abs(*b))
}

// Judged returns how many cases or encounters have a verdict.
func (v *View) Judged() int { return len(v.verdicts) }

// Comparable reports whether an encounter of this run has a counterpart in the other.
func (v *View) Comparable(against *View) bool {
	return slices.ContainsFunc(v.worstFirst(), func(s *scope) bool { return against.counterpart(s, v) != nil })
}

// counterpart returns the encounter of this run that answers to one of another's: the case of the
// same name, or the same mine's encounter of the same rank. Two runs with one case each match anyway.
func (v *View) counterpart(s *scope, of *View) *scope {
	if len(v.handovers) == 1 && len(of.handovers) == 1 {
		return v.scopes[v.handovers[0].Number]
	}
	rank := 0
	for _, h := range of.handovers {
		if h.Mine == s.Mine && h.Number < s.Number {
			rank++
		}
	}
	for _, h := range v.handovers {
		if h.Mine != s.Mine {
			continue
		}
		if rank--; rank < 0 {
			return v.scopes[h.Number]
		}
	}
	return nil
}
