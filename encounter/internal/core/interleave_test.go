package core

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A system is the real core, bridge and RTI with a scripted executive. Nothing
// in it happens unless the test makes a move.
type system struct {
	core               *Federate
	bridge             *hwil.Bridge
	coreEnd, bridgeEnd *witness
	executive          *puppet
	owners             map[string]string
	scripts            []*Script
	h                  *Handover
	asked, lost        bool
	outcomes           []string
	wrong              []string
	transcript         *[]string
}

// A witness checks the invariants on all that passes between a federate and the RTI.
type witness struct {
	hla.Federate
	system          *system
	name            string
	now             hla.Time
	regulating, off bool
}

func (w *witness) say(format string, args ...any) {
	if t := w.system.transcript; t != nil {
		*t = append(*t, w.name+" "+fmt.Sprintf(format, args...))
	}
}

func (w *witness) hold(ok bool, what string) {
	if !ok {
		w.system.wrong = append(w.system.wrong, w.name+": "+what)
	}
}

func (w *witness) Poll() (hla.Callback, bool) {
	if w.off {
		return hla.Callback{}, false
	}
	cb, ok := w.Federate.Poll()
	w.hold(!cb.Ordered || cb.Time > w.now, "got a message in its past")
	switch cb.Kind {
	case hla.RegulationOn:
		w.regulating, w.now = true, cb.Time
		w.say("regulates")
	case hla.Granted:
		w.now = cb.Time
	case hla.Acquired:
		w.hold(w.system.owners[cb.Object] == "", "is a second owner")
		w.hold(w.regulating, "owns without regulating")
		w.system.owners[cb.Object] = w.name
		w.say("acquires %s", cb.Object)
	default:
	}
	return cb, ok
}

func (w *witness) RegisterObject(class, object string) error {
	w.system.owners[object] = w.name
	return w.Federate.RegisterObject(class, object)
}

func (w *witness) Divest(object string, attributes []string) error {
	w.hold(w.system.owners[object] == w.name, "divests what it does not own")
	delete(w.system.owners, object)
	return w.Federate.Divest(object, attributes)
}

func (w *witness) DisableTimeRegulation() error {
	for _, owner := range w.system.owners {
		w.hold(owner != w.name, "stops regulating while it owns")
	}
	w.regulating = false
	w.say("stops regulating")
	return w.Federate.DisableTimeRegulation()
}

func (w *witness) SendInteraction(class string, values hla.Values, tag []byte, at hla.Time) error {
	order := "stamped"
	if at == hla.Unstamped {
		order = "in receive order"
	}
	w.say("sends %s %s", strings.TrimPrefix(class, "HLAinteractionRoot."), strings.Join(strings.Fields(fmt.Sprint(fom.AsText(values.Get(fom.Mine)), " ",
		fom.AsText(values.Get(fom.Ship)), " ", fom.AsText(values.Get(fom.Reason)), " ", order)), " "))
	return w.Federate.SendInteraction(class, values, tag, at)
}

// A puppet is an executive that reports each input as it takes effect, and fires as a ship leaves.
type puppet struct {
	inputs, reports []control.Message
	encounter       uint32
	now             time.Duration
	active, count   int
	off             bool
}

func (p *puppet) Ready() <-chan struct{} { return nil }

func (p *puppet) Send(m *control.Message) bool {
	if m.Kind == control.Begin {
		p.encounter, p.now, p.count, p.inputs = m.Encounter, m.Time, fom.AsCount(m.Values.Get(fom.ShipCount), 0), nil
	} else if m.Encounter == p.encounter && m.Kind == control.Stop {
		p.report(control.Ended, 0, nil)
	} else if m.Encounter == p.encounter {
		p.inputs = append(p.inputs, *m)
	}
	return true
}

func (p *puppet) report(kind control.Kind, object uint32, values control.Values) {
	p.reports = append(p.reports, control.Message{Kind: kind, Encounter: p.encounter, Object: object, Time: p.now, Values: values})
	if kind == control.Ended || kind == control.Failed {
		p.encounter, p.inputs, p.active = 0, nil, 0
	}
}

func (p *puppet) Receive(m *control.Message) (bool, error) {
	if !p.off && len(p.reports) == 0 && len(p.inputs) > 0 {
		in := p.inputs[0]
		if p.inputs, p.now = p.inputs[1:], in.Time; in.Kind == control.Activate {
			p.active++
			p.report(control.Activated, in.Object, in.Values)
		} else {
			p.active, p.count = p.active-1, p.count-1
			p.report(control.Fired, in.Object, nil)
			p.report(control.Released, in.Object, nil)
		}
		if p.active == 0 || p.count == 0 {
			p.report(control.Ended, 0, nil)
		} else if in.Kind == control.Release {
			p.report(control.Update, 0, control.Values(nil).With(fom.ShipCount, fom.Count(p.count)))
		}
	}
	if p.off || len(p.reports) == 0 {
		return false, nil
	}
	*m, p.reports = p.reports[0], p.reports[1:]
	return true, nil
}

// setting returns ships a and b passing mine 0, which both mines want b in, and
// then a alone at mine 1.
func setting(t *testing.T, count int) (*model.World, *hla.Model, []*Script) {
	s, err := scenario.Parse("s", []byte(`
mine_types: {t: {encounter_range: 100, actuation_range: 10, hardware: true}}
mines: [{name: m1, type: t, at: [0, 0]}, {name: m2, type: t, at: [150, 0]}]
ships: [{name: a, route: [[0, 0], [900, 0]], speed: 10}, {name: b, route: [[0, 9], [900, 9]], speed: 10}]`), nil)
	objects, err2 := hla.ParseModel("fom", fom.Module)
	if err != nil || err2 != nil {
		t.Fatal(err, err2)
	}
	w := model.NewWorld(s)
	at := func(ship int, from, to time.Duration) Visit {
		return Visit{ship, w.Planned[ship], 0, from * time.Second, to * time.Second}
	}
	scripts := []*Script{
		{Mine: 0, Count: count, Start: time.Second, End: 5 * time.Second, Visits: []Visit{at(0, 1, 5), at(1, 2, 4)}},
		{Mine: 1, Count: 2, Start: 6 * time.Second, End: 7 * time.Second, Visits: []Visit{at(0, 6, 7)}},
	}
	for _, s := range scripts {
		s.Finish(w, "")
	}
	return w, objects, scripts
}

func newSystem(t *testing.T, w *model.World, model *hla.Model, scripts []*Script, transcript *[]string) *system {
	s := &system{executive: &puppet{}, owners: map[string]string{}, scripts: scripts, transcript: transcript}
	rti := &embedded.RTI{}
	join := func(name string) *witness {
		f, err := rti.Join(context.Background(), "f", name, model)
		if err != nil {
			t.Fatal(err)
		}
		return &witness{Federate: f, system: s, name: name}
	}
	s.coreEnd, s.bridgeEnd = join("core"), join("bridge")
	var err, err2 error
	s.bridge, err = hwil.New(s.bridgeEnd, model, s.executive)
	if s.core, err2 = New(t.Context(), w, s.coreEnd, model, Manners{}); err != nil || err2 != nil {
		t.Fatal(err, err2)
	}
	s.next()
	return s
}

func (s *system) next() {
	if s.h = nil; len(s.scripts) == 0 || s.lost {
		return
	}
	s.h, s.scripts = s.core.Prepare(s.scripts[0], 0), s.scripts[1:]
	s.core.begin(s.h, func(settled time.Duration) error {
		if !s.asked && s.h.Number == 1 && !s.lost && settled > 3*time.Second {
			s.asked = true
			s.core.Ask(s.h, 1, Visit{1, s.core.Planned[1], 0, 3 * time.Second, 9 * time.Second})
		}
		return nil
	})
}

const (
	coreHears = iota
	bridgeHears
	executiveReports
	executiveFails
	bridgeDies
	coreAborts
)

// move reports whether the move was possible.
func (s *system) move(which int) (moved bool) {
	var err error
	switch {
	case which == coreHears && s.h != nil:
		if moved, err = s.core.step(s.h), s.core.err; s.core.done(s.h) {
			s.outcomes = append(s.outcomes, fmt.Sprint(s.h.Play.Actuations, s.h.Play.End, s.h.Fault))
			s.next()
		}
	case which == coreAborts && s.h != nil && s.h.Abort == nil && s.h.Number == 1:
		s.h.Abort, s.scripts, moved = context.Canceled, nil, true
		s.core.flush(s.h)
	case s.lost:
	case which == bridgeHears, which == executiveReports:
		s.bridgeEnd.off, s.executive.off = which != bridgeHears, which != executiveReports
		moved, err = s.bridge.Step()
	case which == executiveFails && s.executive.encounter == 1:
		s.executive.report(control.Failed, 0, control.Values(nil).With(control.Cause, []byte("fault")))
		moved = true
	case which == bridgeDies && s.h != nil && s.h.phase == playing && s.h.Number == 1:
		for object, owner := range s.owners {
			if owner == "bridge" {
				delete(s.owners, object)
			}
		}
		s.lost, s.bridgeEnd.regulating, moved, err = true, false, true, s.bridgeEnd.Resign()
	}
	if err != nil {
		s.wrong = append(s.wrong, err.Error())
	}
	return moved
}

func (s *system) checkEnd() {
	for object := range s.owners {
		s.coreEnd.hold(s.owners[object] == "core", "has not got "+object+" back")
	}
	s.coreEnd.hold(s.h == nil, "is stuck")
	s.bridgeEnd.hold(!s.bridgeEnd.regulating, "still regulates")
}

// fingerprint hashes all the state that v leads to.
func fingerprint(h uint64, v reflect.Value, seen map[uintptr]int) uint64 {
	switch v.Kind() {
	case reflect.Pointer:
		switch n, again := seen[v.Pointer()]; {
		case again:
			return model.Mix(h, uint64(n))
		case v.IsNil(), v.Type() == reflect.TypeFor[*hla.Class](), v.Type() == reflect.TypeFor[*hla.Model](),
			v.Type() == reflect.TypeFor[*model.World](), v.Type() == reflect.TypeFor[*Script]():
			return model.Mix(h, uint64(v.Pointer())) // shared by all systems
		}
		seen[v.Pointer()] = len(seen)
		return fingerprint(h, v.Elem(), seen)
	case reflect.Interface:
		return fingerprint(h, v.Elem(), seen)
	case reflect.Struct:
		for i := range v.NumField() {
			h = fingerprint(h, v.Field(i), seen)
		}
	case reflect.Slice, reflect.String:
		for i := range v.Len() {
			h = fingerprint(h, v.Index(i), seen)
		}
		return model.Mix(h, uint64(v.Len()))
	case reflect.Map:
		keys := v.MapKeys()
		if v.Type().Key().Kind() != reflect.String { // declarations and discoveries, which the queues already show
			return model.Mix(h, uint64(len(keys)))
		}
		slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) })
		for _, k := range keys {
			h = fingerprint(fingerprint(h, k, seen), v.MapIndex(k), seen)
		}
	case reflect.Bool:
		if v.Bool() {
			h++
		}
	case reflect.Func:
		if v.IsNil() {
			h++
		}
	default:
		if v.CanInt() {
			return model.Mix(h, uint64(v.Int()))
		} else if v.CanUint() {
			return model.Mix(h, v.Uint())
		}
	}
	return model.Mix(h, 0)
}

func TestEveryInterleavingKeepsTheInvariants(t *testing.T) {
	for name, c := range map[string]struct {
		count int
		fault int
		want  string
	}{
		"plain":           {9, coreHears, "[[{3s 1} {4s 0}] 4s [{1s 0}] 1s]"},
		"detonation":      {1, coreHears, "[[{3s 1}] 3s [{1s 0}] 1s]"},
		"executive fails": {9, executiveFails, ""},
		"core aborts":     {9, coreAborts, ""},
		"bridge dies":     {9, bridgeDies, ""},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && c.fault != coreHears {
				t.Skip("slow, and on one goroutine")
			}
			w, model, scripts := setting(t, c.count)
			moves := slices.Compact([]int{c.fault, coreHears, bridgeHears, executiveReports})
			visited := map[uint64]bool{}
			var explore func(path []int)
			explore = func(path []int) {
				var s *system
				atEnd := true
				for _, move := range moves {
					if s == nil {
						s = newSystem(t, w, model, scripts, nil)
						for _, m := range path {
							s.move(m)
						}
					}
					if !s.move(move) {
						continue
					}
					s.bridgeEnd.off, s.executive.off, atEnd = false, false, atEnd && move > executiveReports
					if s.wrong != nil {
						t.Fatalf("after %v, %d: %v", path, move, s.wrong)
					}
					if key := fingerprint(0, reflect.ValueOf(s), map[uintptr]int{}); !visited[key] {
						visited[key] = true
						explore(append(slices.Clone(path), move))
					}
					s = nil
				}
				if !atEnd {
					return
				}
				if s.checkEnd(); s.wrong != nil || c.want != "" && fmt.Sprint(s.outcomes) != c.want {
					t.Fatalf("after %v: %v, outcomes %v", path, s.wrong, s.outcomes)
				}
			}
			explore(nil)
			t.Log(len(visited), "states")
		})
	}
}

func TestTranscriptOfAHandover(t *testing.T) {
	w, model, scripts := setting(t, 9)
	var got []string
	for s := newSystem(t, w, model, scripts[:1], &got); s.move(coreHears) || s.move(bridgeHears) || s.move(executiveReports); {
	}
	const want = `
core regulates
core sends Encounter_Detected mine.m1 ship.a stamped
bridge regulates
core sends Encounter_Detected mine.m1 ship.b in receive order
core sends Encounter_Complete mine.m1 ship.b in receive order
core sends Encounter_Complete mine.m1 ship.a in receive order
bridge acquires mine.m1
bridge acquires ship.a
bridge acquires ship.b
bridge sends Ship_Count_Fired mine.m1 ship.b stamped
bridge sends Encounter_Complete mine.m1 ship.b stamped
core acquires ship.b
core sends Encounter_Detected mine.m2 ship.b stamped
bridge sends Ship_Count_Fired mine.m1 ship.a stamped
bridge sends Encounter_Complete mine.m1 ship.a stamped
core acquires ship.a
bridge sends Encounter_Complete mine.m1 done stamped
bridge stops regulating
core acquires mine.m1
bridge sends Encounter_Complete mine.m2 ship.b declined in receive order`
	if text := "\n" + strings.Join(got, "\n"); text != want {
		t.Errorf("got:%s", text)
	}
}
