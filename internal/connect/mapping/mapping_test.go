package mapping

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/testenv"
)

var (
	builtin = hla.Module{Name: "ours", Text: fom.Module}
	navy    = hla.Module{Name: "navy", Text: []byte(`<objectModel>
	  <objects><objectClass name="HLAobjectRoot"><objectClass name="Vessel">
	    <attribute name="Position" dataType="Point"/><attribute name="Knots" dataType="HLAfloat32LE"/><attribute name="Name" dataType="HLAASCIIstring"/>
	  </objectClass></objectClass></objects>
	  <interactions><interactionClass name="HLAinteractionRoot">
	    <interactionClass name="Order"><parameter name="Knots" dataType="HLAinteger16BE"/></interactionClass>
	  </interactionClass></interactions>
	  <dataTypes><all><fixedRecordData name="Point">
	    <field name="East" dataType="HLAfloat64BE"/><field name="North" dataType="HLAfloat64BE"/>
	  </fixedRecordData></all></dataTypes></objectModel>`)}
)

const vessel = `classes:
  Dynamic_Platform:
    class: Vessel
    send: {Position.East: x_position / km, Position.North: y_position / km, Knots: speed / kn, Name: instance}
    receive: {x_position: Position.East * km, y_position: Position.North * km}
  Change_Speed: {class: Order, send: {Knots: round(New_Speed / kn)}, receive: {New_Speed: Knots * kn}}`

func load(t *testing.T, text string, modules ...hla.Module) (*Mapping, error) {
	path := filepath.Join(t.TempDir(), "m.yaml")
	ours, _ := hla.Merge(builtin)
	whole, err := hla.Merge(append(modules, builtin)...)
	if err := errors.Join(err, os.WriteFile(path, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	return Load(path, ours, whole)
}

func TestManyValuesBecomeOneAndBack(t *testing.T) {
	m, err := load(t, vessel, navy)
	if err != nil {
		t.Fatal(err)
	}
	var warnings []string
	m.Warn = func(text string) { warnings = append(warnings, text) }
	rti, ours := &embedded.RTI{}, m.model.Objects[fom.ShipClass].Names()
	plain, _ := rti.Join(t.Context(), "f", "ours", m.model)
	theirs, _ := rti.Join(t.Context(), "f", "theirs", m.model)
	f := m.Wrap(plain)
	heard := func(f hla.Federate, want string, errs ...error) {
		t.Helper()
		got := ""
		for cb, ok := f.Poll(); ok; cb, ok = f.Poll() {
			got += fmt.Sprint(cb.Kind, cb.Attributes)
			for _, v := range cb.Values {
				for _, class := range []string{"Vessel", "Dynamic_Platform", "Order", "Change_Speed"} {
					if c, _ := m.model.Find(class); c.Member(v.Name) != nil && (cb.Class == "" || cb.Class == c.Name) {
						value, _ := m.model.Decode(c.Member(v.Name).DataType, v.Data)
						got += fmt.Sprintf("%s=%v ", v.Name, value)
						break
					}
				}
			}
		}
		if err := errors.Join(errs...); err != nil || strings.TrimSpace(got) != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	moving := []string{"Position", "Knots"}
	heard(theirs, "discovered[]reflected[]Position=map[East:2 North:0] Name=s reflected[]Position=map[East:2 North:3] received[]Knots=12 offered[Position Knots]",
		theirs.SubscribeObjectClass("HLAobjectRoot.Vessel", append(moving, "Name")), theirs.PublishObjectClass("HLAobjectRoot.Vessel", moving),
		theirs.SubscribeInteractionClass("HLAinteractionRoot.Order"), f.PublishInteractionClass(fom.ChangeSpeed),
		f.PublishObjectClass(fom.ShipClass, ours), f.SubscribeObjectClass(fom.ShipClass, ours), f.RegisterObject(fom.ShipClass, "s"),
		f.UpdateAttributes("s", hla.Values{{Name: fom.X, Data: fom.Float(2000)}}, nil, hla.Unstamped),
		f.UpdateAttributes("s", hla.Values{{Name: fom.Y, Data: fom.Float(3000)}}, nil, hla.Unstamped),
		f.SendInteraction(fom.ChangeSpeed, hla.Values{{Name: fom.NewSpeed, Data: fom.Float(6.2)}}, nil, hla.Unstamped), f.Divest("s", ours))
	heard(f, "reflected[]x_position=4000 y_position=5000", theirs.Acquire("s", moving),
		theirs.UpdateAttributes("s", hla.Values{{Name: "Position", Data: append(fom.Float(4), fom.Float(5)...)}}, nil, hla.Unstamped),
		theirs.UpdateAttributes("s", hla.Values{{Name: "Position", Data: fom.Float(4)}}, nil, hla.Unstamped))
	if len(warnings) != 1 || !strings.Contains(warnings[0], "federate theirs") {
		t.Error(warnings)
	}
	heard(f, fmt.Sprint("acquired", ours), f.Acquire("s", ours), theirs.Divest("s", moving))
}

func TestMistakesAreRefusedWithTheirLine(t *testing.T) {
	for _, c := range [][3]string{
		{"class: Vessel", "class: Vesel", `m.yaml:3.*"Vessel"`}, {"speed / kn", "sped / kn", `m.yaml:4.*"speed"`},
		{"speed / kn", "speed /", "m.yaml:4.*no expression"}, {"Position.North:", "Position.Nord:", `m.yaml:4.*"North"`},
		{"East * km", "Eest * km", `m.yaml:5.*"East"`}, {"speed / kn", "orientation(speed)", "m.yaml:4.*origin"},
		{"class: Order", "class: Vessel", "m.yaml:6.*both"}, {"speed / kn", "Object_Type / kn", "m.yaml:4.*no number"},
		{"class: Vessel", "class: Vessel\n    let: {kn: kn + 1}", "m.yaml:5.*itself"},
		{"speed / kn", "speed\u00a0/\u00a0knt", `m.yaml:4.*unknown name "knt"`},
		{"speed / kn", strings.Repeat("1+", 3000) + "1", "m.yaml:4.*limit of 4096 bytes"},
		{"class: Vessel", "class: Vessel\n    let: {kn: a+a, km: a+a, a: " + strings.Repeat("1+", 1500) + "1}", "m.yaml:5.*over 10000 terms"},
	} {
		line, words, _ := strings.Cut(c[2], ".*")
		if _, err := load(t, strings.Replace(vessel, c[0], c[1], 1), navy); err == nil || !strings.Contains(err.Error(), line) || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: %v", c[1], err)
		}
	}
}

// At latitude and longitude 0, east is Y, north is Z and up is X.
func TestGeodesy(t *testing.T) {
	for _, c := range []struct {
		lat, lon  float64
		name      string
		arguments []float64
		want      map[string]float64
	}{
		{0, 0, "geocentric", []float64{10, 20, -5}, map[string]float64{"X": 6378132, "Y": 10, "Z": 20}},
		{90, 0, "geocentric", []float64{0, 0, 0}, map[string]float64{"X": 0, "Y": 0, "Z": 6356752.314}},
		{0, 90, "geocentric_vector", []float64{1, 2, 3}, map[string]float64{"X": -1, "Y": 3, "Z": 2}},
		{0, 0, "orientation", []float64{math.Pi / 2}, map[string]float64{"Phi": -1.571, "Psi": 1.571, "Theta": 0}},
	} {
		got := newPlane(c.lat, c.lon).functions()[c.name].call(c.arguments).(map[string]any)
		for field, want := range c.want {
			if math.Abs(got[field].(float64)-want) > 1e-3 {
				t.Errorf("%s%v: %v", c.name, c.arguments, got)
			}
		}
	}
}

func TestAShipComesBackFromRPRAsItWent(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Data(t, "fom/rpr2") + "/*")
	rpr, _ := hla.ReadModules(paths...)
	text, _ := os.ReadFile(testenv.Root(t) + "/examples/rpr/surface-vessel.yaml")
	m, err := load(t, string(text), rpr...)
	if err != nil {
		t.Fatal(err)
	}
	p, state := m.byOurs[fom.ShipClass], map[string]any{fom.X: -12000.0, fom.Y: 30000.0, fom.Z: 0.0, fom.Speed: 7.0, fom.Heading: 250.0}
	sent, err := m.apply(p.send, state, func(*rule) bool { return true })
	back, err2 := m.convert(p.theirs, p.receive, map[string]any{}, sent, false)
	for name, want := range state {
		if got := fom.AsFloat(back.Get(name), math.Inf(1)); math.Abs(got-want.(float64)) > 1e-4 {
			t.Errorf("%s: %v, want %v; %v %v", name, got, want, err, err2)
		}
	}
}
