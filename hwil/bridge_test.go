package hwil_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/rtexec/control"
)

// scriptedPort stands for an executive: it keeps what it is sent, and says what the test tells it to.
type scriptedPort struct {
	got, reports []control.Message
	full         bool
	lost         error
}

func (p *scriptedPort) Ready() <-chan struct{} { return nil }

func (p *scriptedPort) Send(m *control.Message) bool {
	if !p.full {
		p.got = append(p.got, *m)
	}
	return !p.full
}

func (p *scriptedPort) Receive(m *control.Message) (bool, error) {
	if len(p.reports) == 0 {
		return false, p.lost
	}
	*m, p.reports = p.reports[0], p.reports[1:]
	return true, nil
}

// A simulation is the bridge's partner. It uses the RTI's own calls, and none of the core's code.
type simulation struct {
	hla.Federate
	t        *testing.T
	bridge   *hwil.Bridge
	port     scriptedPort
	heard    []string
	acquired []string
}

func newSimulation(t *testing.T) *simulation {
	model, err := hla.ParseModel("fom", fom.Module)
	s, rti := &simulation{t: t}, &embedded.RTI{}
	s.must(err)
	s.Federate, err = rti.Join(t.Context(), "f", "simulation", model)
	s.must(err)
	member, err := rti.Join(t.Context(), "f", "bridge", model)
	s.must(err)
	s.must(s.EnableTimeRegulation(fom.Lookahead))
	s.bridge, err = hwil.New(member, model, &s.port)
	s.must(errors.Join(err, s.PublishInteractionClass(fom.EncounterDetected), s.SubscribeInteractionClass(fom.EncounterComplete), s.SubscribeInteractionClass(fom.ShipCountFired)))
	for class, names := range map[string][]string{fom.MineClass: {"m1", "m2"}, fom.ShipClass: {"ship"}} {
		s.must(s.PublishObjectClass(class, model.Objects[class].Names()))
		for _, name := range names {
			s.must(s.RegisterObject(class, name))
		}
	}
	s.settle()
	return s
}

func (s *simulation) must(err error) {
	if s.t.Helper(); err != nil {
		s.t.Fatal(err)
	}
}

// settle runs both federates until neither has anything to do. The simulation gives up whatever it is asked for.
func (s *simulation) settle() {
	for busy := true; busy; {
		worked, err := s.bridge.Step()
		s.must(err)
		cb, called := s.Poll()
		switch busy = worked || called; cb.Kind {
		case hla.ReleaseRequested:
			s.must(s.Divest(cb.Object, cb.Attributes))
			s.acquired = append(s.acquired, cb.Object)
		case hla.Received:
			text := func(name string) string { return fom.AsText(cb.Values.Get(name)) }
			s.heard = append(s.heard, strings.Join(strings.Fields(fmt.Sprintln(text(fom.Mine), text(fom.Ship), fom.AsNanos(cb.Values.Get(fom.Time), 0), text(fom.Reason), text(fom.Detail))), " "))
		}
	}
}

func (s *simulation) request(mine string, at time.Duration) {
	values := hla.Values{{Name: fom.Mine, Data: fom.Text(mine)}, {Name: fom.Ship, Data: fom.Text("ship")}, {Name: fom.Time, Data: fom.Nanos(at)}}
	s.must(errors.Join(s.SendInteraction(fom.EncounterDetected, values, nil, at), s.TimeAdvanceRequest(at)))
	s.settle()
}

func (s *simulation) report(kind control.Kind, object uint32, at time.Duration) {
	s.port.reports = append(s.port.reports, control.Message{Kind: kind, Encounter: 1, Object: object, Time: at})
	s.settle()
}

func (s *simulation) wantHeard(want ...string) {
	if s.t.Helper(); !slices.Equal(s.heard, want) {
		s.t.Errorf("the simulation heard %q, want %q", s.heard, want)
	}
}

func TestAnEncounterGoesToTheExecutiveAndComesBack(t *testing.T) {
	s := newSimulation(t)
	s.port.full = true
	s.request("m1", time.Second)
	s.port.full = false
	s.settle()
	if got := s.port.got; len(got) != 2 || got[0].Kind != control.Begin || got[1].Kind != control.Activate || got[1].Object != 1 || got[1].Time != time.Second {
		t.Fatalf("the executive got %+v, want Begin and then the ship at 1s", got)
	}
	if slices.Sort(s.acquired); !slices.Equal(s.acquired, []string{"m1", "ship"}) {
		t.Errorf("the bridge acquired %v, want the mine and the ship", s.acquired)
	}
	s.report(control.Fired, 1, 2*time.Second)
	s.report(control.Ended, 0, 3*time.Second)
	s.wantHeard("m1 ship 2s", "m1 3s done")
}

func TestASecondMineIsDeclinedWhileTheRigIsTaken(t *testing.T) {
	s := newSimulation(t)
	s.request("m1", time.Second)
	s.report(control.Update, 0, 5*time.Second)
	s.must(s.SendInteraction(fom.EncounterDetected, hla.Values{{Name: fom.Mine, Data: fom.Text("m2")}, {Name: fom.Time, Data: fom.Nanos(2 * time.Second)}}, nil, 2*time.Second))
	s.must(s.TimeAdvanceRequest(6 * time.Second))
	s.settle()
	s.wantHeard("m2 2s declined the rig is taken")
}

func TestAnUnknownMineIsDeclined(t *testing.T) {
	s := newSimulation(t)
	s.request("m9", time.Second)
	s.wantHeard("m9 ship 1s declined the mine or the ship is not known")
}

func TestALostExecutiveEndsItsEncounterWhereItsResultsDo(t *testing.T) {
	s := newSimulation(t)
	s.request("m1", time.Second)
	s.report(control.Update, 0, 4*time.Second)
	s.port.lost = errors.New("gone")
	s.settle()
	s.request("m2", 9*time.Second)
	s.wantHeard("m1 4s fault gone", "m2 9s fault gone")
}

func TestAReportOfAnotherEncounterIsPassedOver(t *testing.T) {
	s := newSimulation(t)
	s.request("m1", time.Second)
	s.port.reports = []control.Message{{Kind: control.Fired, Encounter: 7, Object: 1}, {Kind: control.Failed, Encounter: 7}, {Kind: control.Fired, Encounter: 1, Object: 5}}
	s.settle()
	s.report(control.Ended, 0, 3*time.Second)
	s.wantHeard("m1 3s done")
}
