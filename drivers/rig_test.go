package drivers

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func parse(dir, keys string) (*Rig, error) {
	return ParseRig(filepath.Join(dir, "rig.yaml"), []byte("devices:\n  - {name: bench, "+keys+"}\n"))
}

func rigOf(t testing.TB, keys string) *Rig {
	t.Helper()
	rig, err := parse(t.TempDir(), keys)
	if err != nil {
		t.Fatal(err)
	}
	return rig
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want an error with %q", err, words)
	}
}

const (
	cobs   = "driver: serial, port: tty, framing: cobs, checksum: crc32, baud: 4000000"
	text   = "driver: serial, port: tty, framing: line, baud: 4000000"
	modbus = "driver: modbus, port: tty, gap: 0, baud: 4000000"
	memory = "driver: shm, path: segment"
)

func TestRefusedRigs(t *testing.T) {
	for keys, want := range map[string]string{
		"driver: serial, port: p, framing: cobs, baud: 9600, every: 10ms": `rig.yaml:2: device "bench": its traffic does not fit the line: 26 bytes × 10 bits every 10ms need 26000 baud, and it has 9600`,
		"driver: modbus, port: p, every: 10ms":                            "7ms of pauses",
		"driver: serial, port: p, framing: cobbs":                         `did you mean "cobs"`,
		"driver: serial, framing: cobs":                                   `"port" is missing`,
		"driver: serial, port: p, framing: nmea, checksum: crc32":         "no meaning",
		cobs + ", flow: xonxoff":                                          "binary frames",
		cobs + ", every: 1s, timeout: 1s":                                 "longer than every",
		cobs + ", send: [{name: gain, type: u8, value: 300}]":             "does not fit",
		cobs + ", send: [{name: sequence, type: u8, scale: 2}]":           "is a count",
		cobs + ", send: [{name: a, type: u8, scale: 0}]":                  "scale of 0",
		cobs + ", send: [], receive: []":                                  "no field",
		memory + ", baud: 9600":                                           `unknown key "baud"`,
		memory + ", mode: 99":                                             "such as 0660",

		modbus + ", send: [{name: a, type: u32, register: 4}, {name: b, type: u16, register: 5}]": "overlaps",
		modbus + ", send: [{name: a, type: u16, input_register: 4}]":                              "unknown key",
		modbus + ", send: [{name: a, type: u32, register: 65535}]":                                "past the last",
		text + ", receive: [{name: a, type: u8, column: 3}, {name: b, type: u8, column: 2}]":      "order of the columns",
	} {
		t.Run(keys, func(t *testing.T) {
			_, err := parse("", keys)
			wantError(t, err, want)
		})
	}
}

func TestPackingWithScaleAndOrder(t *testing.T) {
	p := rigOf(t, cobs+", send: [{name: a, type: i16, scale: 0.5, offset: 10}, {name: b, type: u8}, {name: c, type: f32}]").Devices[0].to
	fields := p.fields
	for big, want := range map[bool]string{false: "fcffff0000c03f", true: "fffcff3fc00000"} {
		p.big = big
		packed, values := p.pack(make([]byte, p.size), []float64{8.1, 999, 1.5}), make([]float64, 3)
		if p.unpack(packed, values); fmt.Sprintf("%x", packed) != want || !slices.Equal(values, []float64{8, 255, 1.5}) {
			t.Errorf("big %v: %x, %v", big, packed, values)
		}
	}
	if got := appendText(nil, fields, []float64{8.1, 999, 0.00001}); string(got) != "-4,255,0.00001" {
		t.Errorf("as text: %s", got)
	}
}

func TestTotals(t *testing.T) {
	for _, c := range []struct {
		typ    string
		values []float64
		want   string
	}{
		{"u8", []float64{0, 200, 255, 1, 3}, "259"},
		{"i8", []float64{127, -128, -100}, "156"},
		{"u8", []float64{3, 0}, "fell from 3 to 0"},
		{"u32", []float64{1, 0}, "fell"},
		{"f32", []float64{2, 1}, "fell"},
		{"i16", []float64{-1}, "fell"},
		{"f32", []float64{math.NaN()}, "no count"},
		{"f64", []float64{math.Inf(1)}, "no count"},
	} {
		total := newTotal(rigOf(t, cobs+", receive: [{name: actuations, type: "+c.typ+"}]").Devices[0])
		total.begin([]float64{7}, true)
		var err error
		for _, v := range c.values {
			err = total.take([]float64{v})
		}
		if got := fmt.Sprint(total.sum, err); !strings.Contains(got, c.want) {
			t.Errorf("%v: %s", c, got)
		}
	}
}

func FuzzText(f *testing.F) {
	fields := []Field{newField("a", "f64"), newField("b", "f32")}
	for _, seed := range []string{"1,2", " -1.5e3 , +.5", "nan,inf", "1e,", ",,"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		first, second := make([]float64, 2), make([]float64, 2)
		if parseText(line, fields, first, false) != (misfit{}) {
			return
		}
		if again := appendText(nil, fields, first); parseText(again, fields, second, false) != (misfit{}) || fmt.Sprint(first[0]+0, first[1]+0) != fmt.Sprint(second[0]+0, second[1]+0) {
			t.Errorf("%q gave %v, and %q gave %v", line, first, again, second)
		}
	})
}

func FuzzModbus(f *testing.F) {
	f.Add(seal([]byte{1, 3, 0, 0, 0, 2}))
	f.Add(append([]byte{1, 16, 9}, seal([]byte{1, 15, 0, 0, 0, 1, 1, 1})...))
	f.Fuzz(func(t *testing.T, stream []byte) {
		b := bus{cable: &cable{}, Device: &Device{modbus: modbusSettings{unit: 1}}, counters: &Counters{}, in: slices.Clone(stream)}
		found := 0
		for frame := b.find(requestSize); frame != nil; frame = b.find(requestSize) {
			if found += len(frame); !slices.Equal(seal(slices.Clone(frame[:len(frame)-2])), frame) {
				t.Fatalf("took %x", frame)
			}
		}
		if found+len(b.in)+int(b.counters.SkippedBytes) != len(stream) {
			t.Errorf("of %d bytes: %d in frames, %d wait, %d skipped", len(stream), found, len(b.in), b.counters.SkippedBytes)
		}
	})
}
