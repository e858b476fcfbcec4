package analysis

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/store/results"
)

// maxMarks is how many of each kind an encounter keeps.
const maxMarks = 200

// A Mark is an instant or a stretch of an encounter, in seconds since it began.
type Mark struct {
	Kind  string  `json:"kind"` // check, fault, injected, suspect, order, console, actuation or slip
	From  float64 `json:"from_s"`
	To    float64 `json:"to_s"`
	Text  string  `json:"text"`
	Check string  `json:"check,omitempty"`
}

// silenceWords finds the stretch in the reason for which a rig run is suspect, as package drivers words it.
var silenceWords = regexp.MustCompile(`(?:left (\S+) unanswered, from|answered (\S+) behind, at|for (\S+), from) (\S+) into the encounter`)

func (v *View) marks(s *scope) []Mark {
	marks, end := []Mark{}, (time.Duration(s.last) * s.period).Seconds()
	at := func(kind string, time float64, text string) {
		marks = append(marks, Mark{Kind: kind, From: time, To: time, Text: brief(text, 400)})
	}
	for i := 0; s.verdict != nil && i < len(s.verdict.Checks); i++ {
		if c := s.verdict.Checks[i]; c.Verdict == results.Fail && c.FirstFailure != nil {
			marks = append(marks, Mark{"check", *cmp.Or(c.Trigger, c.FirstFailure), *c.FirstFailure, brief(c.Name+" fails: "+c.Detail, 400), c.Name})
		}
	}
	if s.verdict != nil && s.verdict.Aborted != nil {
		at("check", *s.verdict.Aborted, "abort is true, and the outputs go safe")
	}
	if s.Fault != "" {
		at("fault", end, s.Fault)
	}
	if s.Play != nil && s.Play.Suspect != "" {
		marks = append(marks, suspectMarks(s.Play.Suspect, end)...)
	}
	for _, f := range first(v.columns.file.Faults, maxMarks) {
		text := fmt.Sprintf("%s%s: %s %g", f.Signal, f.Device, f.Kind, f.Value)
		if f.Kind == "hold" {
			text = f.Signal + ": hold"
		}
		if f.From.Seconds() <= end {
			marks = append(marks, Mark{Kind: "injected", From: f.From.Seconds(), To: min(f.To.Seconds(), end), Text: text})
		}
	}
	for i := 0; s.Play != nil && i < min(len(s.Play.Actuations), maxMarks); i++ {
		at("actuation", s.Play.Actuations[i].Time.Seconds(), "the device actuates")
	}
	for _, c := range s.commands {
		at("order", min(max((c.Time-s.Start).Seconds(), 0), end), CommandWords(c))
	}
	for _, line := range s.console {
		at("console", (time.Duration(line.Frame) * s.period).Seconds(), line.Device+": "+line.Text)
	}
	for _, n := range s.slips {
		at("slip", (time.Duration(n.Frame) * s.period).Seconds(), fmt.Sprintf("the schedule slips by %v", n.Slip.Round(time.Microsecond)))
	}
	return marks
}

// suspectMarks marks the whole encounter where the reason names no stretch.
func suspectMarks(why string, end float64) (marks []Mark) {
	for _, words := range silenceWords.FindAllStringSubmatch(why, maxMarks) {
		length, _ := time.ParseDuration(words[1] + words[2] + words[3]) // what cannot be read is 0
		from, _ := time.ParseDuration(words[4])
		marks = append(marks, Mark{Kind: "suspect", From: from.Seconds(), To: (from + length).Seconds(), Text: brief(why, 400)})
	}
	if marks == nil {
		return []Mark{{Kind: "suspect", To: end, Text: brief(why, 400)}}
	}
	return marks
}

// keep adds to a list that is not yet full.
func keep[T any](list *[]T, item T) {
	if len(*list) < maxMarks {
		*list = append(*list, item)
	}
}

// worstFirst returns the encounters that have frames. Those that have not passed lead.
func (v *View) worstFirst() []*scope {
	var all []*scope
	for _, h := range v.handovers {
		if s := v.scopes[h.Number]; s != nil && s.blocks != nil {
			all = append(all, s)
		}
	}
	passed := func(s *scope) int {
		if s.Fault != "" || s.verdict != nil && s.verdict.Verdict != results.Pass {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(all, func(a, b *scope) int { return passed(a) - passed(b) })
	return all
}
