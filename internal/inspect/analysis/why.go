package analysis

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// EventID returns the id of the log's event at a place, from 0.
func EventID(place int) string { return "e" + strconv.Itoa(place+1) }

// A Step is one link of a chain.
type Step struct {
	ID     string   `json:"id"`
	Time   float64  `json:"time_s"` // in the scenario
	Kind   string   `json:"kind"`
	Text   string   `json:"text"`
	Causes []string `json:"causes"`
}

// A Chain is something that happened, and then all that led to it, latest first.
type Chain struct {
	Replication int    `json:"replication"`
	Plan        string `json:"plan,omitempty"`
	Steps       []Step `json:"chain"`
}

// A tracer works out the causes in one lane.
type tracer struct {
	*Story
	lane int
	// more has the causes that only an effect shows: which frame an interaction reports, which ship a frame was about.
	more map[string][]string
}

func (s *Story) tracer(lane int) *tracer { return &tracer{s, lane, map[string][]string{}} }

// Why returns the chain of an id, or of what became of a ship or a mine.
func (s *Story) Why(what string) (*Chain, error) {
	if _, isID := s.tracer(s.Lane).step(what); !isID {
		fate := s.fate(what)
		if fate < 0 {
			return nil, s.unknown(what)
		}
		what = EventID(fate)
	}
	t := s.tracer(s.Lane)
	number, _, _ := strings.Cut(what, ".")
	if n := numbered(what, "e", len(s.events)); n >= 0 {
		t.lane = s.laneOf(&s.events[n])
	} else if h := s.handover(number); h != nil {
		t.lane = s.laneOfHandover(h)
	}
	chain, seen := &Chain{}, map[string]bool{}
	var visit func(id string)
	visit = func(id string) {
		if seen[id] {
			return
		}
		seen[id] = true
		if step, ok := t.step(id); ok {
			for _, cause := range step.Causes {
				visit(cause)
			}
			chain.Steps = append(chain.Steps, step)
		}
	}
	visit(what)
	// Within an instant causes stay first, and what was asked about is last whatever its stamp.
	slices.SortStableFunc(chain.Steps[:len(chain.Steps)-1], func(a, b Step) int { return cmp.Compare(a.Time, b.Time) })
	slices.Reverse(chain.Steps)
	chain.Replication, chain.Plan = s.laneName(t.lane)
	return chain, nil
}

// fate returns the event that says most about a ship or a mine, or -1.
func (s *Story) fate(name string) int {
	ends := []topic{{"lost", "", name}, {"detonated", name, ""}, {"neutralised", name, ""}}
	for _, t := range ends {
		if i := s.latest(t, len(s.events), s.Lane); i >= 0 {
			return i
		}
	}
	for _, t := range ends {
		if places := s.about[t]; places != nil && !s.chosen {
			return places[0]
		}
	}
	last := -1
	for i := range s.events {
		if e := &s.events[i]; name != "" && (e.Ship == name || e.Mine == name) && e.Holds(s.Lane) && (last < 0 || !kinds[e.Kind].minor || kinds[s.events[last].Kind].minor) {
			last = i
		}
	}
	return last
}

func (s *Story) unknown(what string) error {
	if s.knows(what) {
		return fmt.Errorf("nothing happened to %s", what)
	}
	names := slices.Concat(slices.Sorted(maps.Keys(s.ships)), slices.Sorted(maps.Keys(s.mines)))
	return fmt.Errorf("the log has no id, ship or mine %q%s; 'tidelock replay' lists ids", what, textfile.Suggest(what, names))
}

// numbered returns the place, from 0, that an id such as e12 gives, or -1.
func numbered(id, prefix string, most int) int {
	digits, ok := strings.CutPrefix(id, prefix)
	if n, err := strconv.Atoi(digits); ok && err == nil && n >= 1 && n <= most && digits[0] > '0' {
		return n - 1
	}
	return -1
}

func (t *tracer) step(id string) (step Step, ok bool) {
	number, frame, isFrame := strings.Cut(id, ".")
	h := t.handover(number)
	if n := numbered(id, "e", len(t.events)); n >= 0 {
		step = t.event(n)
	} else if n := numbered(id, "o", len(t.orders)); n >= 0 {
		o := t.orders[n]
		step = Step{Time: o.Time.Seconds(), Kind: "order", Text: orderWords(o)}
	} else if i := t.interactions[id]; i != nil {
		step = Step{Time: i.time.Seconds(), Kind: "interaction", Text: i.federate + " sends " + leaf(i.class), Causes: i.causes}
	} else if h != nil && !isFrame {
		step = t.handedOver(h)
	} else if n, err := strconv.ParseInt(frame, 10, 64); h != nil && err == nil && n >= 0 && n <= t.frameAt(h.reached-h.Start)+1 {
		step = t.frameStep(h, n)
	} else {
		return step, false
	}
	causes := slices.Concat(t.more[id], step.Causes)
	step.ID, step.Causes = id, []string{}
	for _, cause := range causes {
		if cause != "" && !slices.Contains(step.Causes, cause) {
			step.Causes = append(step.Causes, cause)
		}
	}
	return step, true
}

func (s *Story) handover(id string) *handover {
	number := numbered(id, "h", math.MaxInt32) + 1
	if i, found := slices.BinarySearchFunc(s.handovers, number, func(h *handover, n int) int { return h.Number - n }); found {
		return s.handovers[i]
	}
	return nil
}

func (s *Story) frameAt(since time.Duration) int64 {
	period := max(s.Log.Run.Frame, 1)
	return int64((since + period/2) / period)
}

func (t *tracer) event(n int) Step {
	e := t.events[n]
	step := Step{Time: e.Time.Seconds(), Kind: e.Kind}
	step.Text, _ = Words(e)
	for _, r := range kinds[e.Kind].causes {
		about := topic{kind: r.kind}
		if r.shares&sameMine != 0 {
			about.mine = e.Mine
		}
		if r.shares&sameShip != 0 {
			about.ship = e.Ship
		}
		if i := t.latest(about, n, t.lane); i >= 0 {
			step.Causes = append(step.Causes, EventID(i))
		}
	}
	for i, o := range t.orders {
		if o.Time <= e.Time && e.Time <= o.Time+t.Log.Run.Frame && o.Ship == e.Ship && (e.Kind == "steered" || e.Kind == "fell_back") {
			step.Causes = append(step.Causes, "o"+strconv.Itoa(i+1))
		}
	}
	if e.Kind == "actuated" {
		t.decision(n, &step)
	}
	return step
}

// decision adds to an actuation who decided it and, for hardware, the frame.
func (t *tracer) decision(n int, step *Step) {
	e := &t.events[n]
	opened := t.latest(topic{"opened", e.Mine, ""}, n, t.lane)
	if t.decider(e.Mine, n, t.lane) != "hardware" || opened < 0 {
		step.Text += ", by the model's draw"
		return
	}
	start := t.events[opened].Time
	h := t.played(e.Mine, start, e.Time-start)
	if h == nil {
		step.Text += ", as the rig answered in an earlier run"
		return
	}
	if h.Mine != e.Mine || h.Start != start {
		step.Text += fmt.Sprintf(", as the rig answered the equal encounter h%d", h.Number)
	}
	cause := fmt.Sprintf("h%d.%d", h.Number, t.frameAt(e.Time-start))
	if detected := h.detected[e.Ship]; detected != "" {
		t.more[cause], t.more[detected] = []string{detected}, []string{handoverID(h.Number)}
		if entered := t.latest(topic{"entered", e.Mine, e.Ship}, n, t.lane); entered >= 0 {
			t.more[detected] = append(t.more[detected], EventID(entered))
		}
	}
	if fired := h.fired[h.Start+e.Time-start]; fired != "" {
		t.more[fired], cause = []string{cause}, fired
	}
	step.Causes = append(step.Causes, cause)
}

// played finds the handover in which the rig actuated this long into an encounter: that very one, or else an equal one.
func (s *Story) played(mine string, start, after time.Duration) (equal *handover) {
	for _, h := range slices.Backward(s.handovers) {
		has := h.Play != nil && slices.ContainsFunc(h.Play.Actuations, func(a encounter.Actuation) bool { return a.Time == after })
		if h.Mine == mine && h.Start == start && (has || h.fired[start+after] != "") {
			return h
		}
		if has {
			equal = h
		}
	}
	return equal
}

func (t *tracer) handedOver(h *handover) Step {
	step := Step{Time: h.Start.Seconds(), Kind: "handover", Text: "the core hands " + h.Mine + " over to the rig"}
	if h.Stamp > h.Start {
		step.Text += fmt.Sprintf(", %.3f s later in the federation's time", (h.Stamp - h.Start).Seconds())
	}
	switch {
	case h.Failed():
		step.Text += "; it fails: " + h.Fault
	case h.Fault != "":
		step.Text += "; it is " + h.Fault
	case h.Play != nil && h.Play.Suspect != "":
		step.Text += "; its result is suspect: " + h.Play.Suspect
	}
	for _, i := range t.about[topic{"entered", h.Mine, ""}] {
		if e := &t.events[i]; e.Time == h.Start && e.Holds(t.lane) {
			step.Causes = append(step.Causes, EventID(i))
		}
	}
	return step
}

func (t *tracer) frameStep(h *handover, n int64) Step {
	step := Step{
		Time: (h.Start + time.Duration(n)*h.period).Seconds(), Kind: "frame",
		Text: fmt.Sprintf("frame %d goes to the device", n), Causes: []string{handoverID(h.Number)},
	}
	if i := slices.IndexFunc(h.answers, func(a answer) bool { return a.frame == n }); i >= 0 {
		a := h.answers[i]
		if a.stimulus >= 0 {
			step.Text += fmt.Sprintf(", stimulus %.3f", a.stimulus)
		}
		if a.distance >= 0 {
			step.Text += fmt.Sprintf(", range %.1f m", a.distance)
		}
		step.Text += fmt.Sprintf("; its answer in frame %d has actuations = %g", a.read, a.total)
	}
	return step
}

func handoverID(number int) string { return "h" + strconv.Itoa(number) }
