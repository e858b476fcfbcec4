package sensornet

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
)

// The ways in which an RTI's regions fail.
type (
	refusing struct{ hla.Federate }
	dropping struct{ hla.Federate }
	ignoring struct{ hla.Federate }
)

func (refusing) SetRegion(string, []hla.Range) error { return errors.New("not supported") }

func (dropping) SendInteractionIn(string, hla.Values, []string, []byte, hla.Time) error { return nil }

func (f ignoring) SendInteractionIn(class string, v hla.Values, _ []string, tag []byte, at hla.Time) error {
	return f.SendInteraction(class, v, tag, at)
}

func TestBrokenRegionsCostOnlyTraffic(t *testing.T) {
	s, err := scenario.Parse("s", []byte(`
duration: 40s
entities: [{name: e, count: 500, speed: 30, area: [[0, 0], [8km, 0], [8km, 8km], [0, 8km]]}]
sensors:
  - {name: a, mode: mti, at: [1km, 1km], range: 900m, beam: 30}
  - {name: b, mode: iugs, at: [4km, 4km], range: 500m, routing: 3}`), nil)
	model, merr := hla.Merge(Module)
	if err = errors.Join(err, merr); err != nil {
		t.Fatal(err)
	}
	run := func(wrap func(hla.Federate) hla.Federate) (r *Result, received int, warning string) {
		n, _ := New(s, Options{EntityFederates: 4, SensorFederates: 2, Footprints: true})
		n.Warn = func(text string) { warning += text }
		rti := &embedded.RTI{}
		r, err := n.Run(t.Context(), func(ctx context.Context, name string) (hla.Federate, error) {
			f, err := rti.Join(ctx, "f", name, model)
			return wrap(f), err
		}, n.Roster())
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range r.Federates[:4] {
			received += f.Messages
		}
		return r, received, warning
	}
	want, few, warning := run(func(f hla.Federate) hla.Federate { return f })
	if !want.Regions || want.Detections == 0 || warning != "" {
		t.Fatalf("%+v: %s", want, warning)
	}
	for name, wrap := range map[string]func(hla.Federate) hla.Federate{
		"refusing": func(f hla.Federate) hla.Federate { return refusing{f} },
		"dropping": func(f hla.Federate) hla.Federate { return dropping{f} },
		"ignoring": func(f hla.Federate) hla.Federate { return ignoring{f} },
	} {
		if got, many, warning := run(wrap); got.Regions || got.Digest != want.Digest || many <= few || strings.Count(warning, "more traffic") != 1 {
			t.Errorf("%s: %+v, %d footprints against %d: %s", name, got, many, few, warning)
		}
	}
}

func TestMessagesAreEncodedAsTheModuleSays(t *testing.T) {
	model, err := hla.Merge(Module)
	if err != nil {
		t.Fatal(err)
	}
	scan := &sensor.Scan{Footprint: sensor.Footprint{Sensor: "odd"}, Pattern: scenario.Pattern{Area: scenario.Polygon{{X: 1}, {Y: 2}, {}}}}
	for class, fs := range map[string]fields{
		footprintClass: footprintFields(&scan.Footprint, &scan.Area),
		scanClass:      scanFields(scan),
		detectionClass: detectionFields(&sensor.Detection{Name: "a"}),
		trackClass:     append(estimateFields(&sensor.Track{}, &[]likelihood{{0.5, "a"}, {0.5, "bcd"}}), taskingFields(&Tasking{})...),
	} {
		declared, _ := model.Find(class)
		for i, v := range fs.encode() {
			if _, err := model.Decode(declared.Member(v.Name).DataType, v.Data); err != nil {
				t.Errorf("%s.%s: %v", class, v.Name, err)
			}
			if cut := (&hla.Callback{Values: hla.Values{{Name: v.Name, Data: v.Data[:len(v.Data)-1]}}}); fs[i:i+1].decode(cut) == nil {
				t.Errorf("%s.%s: a short value is taken", class, v.Name)
			}
		}
	}
}
