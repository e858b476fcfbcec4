package hla

import (
	"bytes"
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

type record = map[string]any

type sample struct {
	dataType string
	value    any
	hex      string
}

func pair(a, b int64) record { return record{"a": a, "b": b} }

var standardSamples = []sample{
	{"HLAinteger16BE", int64(-2), "fffe"},
	{"HLAinteger32LE", int64(258), "02010000"},
	{"HLAinteger64BE", int64(-3), "fffffffffffffffd"},
	{"HLAfloat32LE", 1.5, "0000c03f"},
	{"HLAfloat64BE", -2.0, "c000000000000000"},
	{"HLAboolean", true, "00000001"},
	{"HLAASCIIstring", "abc", "00000003 616263"},
	{"HLAunicodeString", "å中", "00000002 00e5 4e2d"},
	{"HLAopaqueData", []byte{1, 2}, "00000002 0102"},
	{"Mixed", record{"a": int64(1), "b": true, "c": int64(2), "d": 1.0}, "01 000000 00000001 0200 000000000000 3ff0000000000000"},
	{"Nested", record{"a": int64(1), "b": pair(2, 3), "c": "a"}, "01 000000 00000002 03 000000 00000001 0061"},
	{"Pairs", []any{pair(1, 2), pair(3, 4)}, "00000001 02 000000 00000003 04"},
	{"Doubles", []any{1.0}, "00000001 00000000 3ff0000000000000"},
	{"Words", []any{"a", "bc"}, "00000002 00000001 61 000000 00000002 6263"},
	{"Choice", record{"size": "Odd", "double": 1.0}, "09 00000000000000 3ff0000000000000"},
	{"Choice", record{"size": "Medium", "short": int64(5)}, "02 00000000000000 0005"},
}

var otherSamples = []sample{
	{"Choice", record{"size": "None"}, "00"},
	{"Size", int64(7), "07"},
	{"HLAunsignedInteger64BE", uint64(1<<64 - 1), "ffffffffffffffff"},
	{"Padded", record{"name": "ab", "pad": []byte{}, "n": int64(1), "some": []any{int64(1), int64(2)}, "rest": []any{int64(3)}}, "616200 0000000000 01 00 0001 0002 0003"},
	{"Extended", record{"size": "Small", "pair": pair(1, 2)}, "01 000000 00000005 00000001 02"},
}

func (s sample) bytes() []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s.hex, " ", ""))
	return b
}

func TestValuesHaveTheStandardsBytes(t *testing.T) {
	original := load(t, "testdata/types.xml")
	rewritten, err := ParseModel("rewritten", original.XML("m"))
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range []*Model{original, rewritten} {
		for _, s := range append(standardSamples, otherSamples...) {
			if got, err := m.Encode(s.dataType, s.value); err != nil || !bytes.Equal(got, s.bytes()) {
				t.Errorf("%s encodes as %x, %v; want %s", s.dataType, got, err, s.hex)
			}
			if got, err := m.Decode(s.dataType, s.bytes()); err != nil || !reflect.DeepEqual(got, s.value) {
				t.Errorf("%s decodes as %#v, %v", s.dataType, got, err)
			}
			if _, err := m.Decode(s.dataType, s.bytes()[:len(s.bytes())-1]); err == nil {
				t.Errorf("%s: a short value passes", s.dataType)
			}
		}
	}
}

func TestValuesThatDoNotFitAreRefused(t *testing.T) {
	m := load(t, "testdata/types.xml")
	for _, s := range []sample{
		{"HLAoctet", 256, "does not fit"}, {"HLAoctet", -1, "does not fit"}, {"HLAinteger16BE", 1.5, "does not fit"}, {"HLAASCIIstring", "中", "does not fit"},
		{"Size", "Smal", `did you mean "Small"`}, {"Words", []string{"", "", "", ""}, "at most 3"}, {"Pair", record{"c": 1}, `no field "c"`},
		{"Choice", record{"size": "Small", "double": 1}, `no field "double"`}, {"Nothing", 1, "no module defines"},
	} {
		if _, err := m.Encode(s.dataType, s.value); err == nil || !strings.Contains(err.Error(), s.hex) {
			t.Errorf("%s of %v: %v", s.dataType, s.value, err)
		}
	}
	for _, s := range []sample{{"Doubles", nil, "7fffffff 00000000"}, {"HLAinteger16BE", nil, "000000"}, {"Name", nil, "6162"}} {
		if v, err := m.Decode(s.dataType, s.bytes()); err == nil {
			t.Errorf("%s of %s decodes as %v", s.dataType, s.hex, v)
		}
	}
}

// Whatever bytes decode, their value encodes and decodes to itself.
func TestEveryPublishedTypeGoesThereAndBack(t *testing.T) {
	m := load(t, shared(t, "*/*.xml")...)
	same := func(t rapid.TB, name string, value any) {
		data, err := m.Encode(name, value)
		if err != nil {
			t.Fatal(err)
		}
		back, err := m.Decode(name, data)
		if again, _ := m.Encode(name, back); err != nil || !bytes.Equal(again, data) {
			t.Fatalf("%s: %x becomes %x, %v", name, data, again, err)
		}
	}
	names := sorted(m.types)
	for _, name := range names {
		zeros := make([]byte, 512)
		for n := range zeros {
			if v, err := m.Decode(name, zeros[:n]); err == nil {
				same(t, name, v)
				break
			} else if n == len(zeros)-1 && !strings.Contains(err.Error(), "elements, where") {
				t.Error(err)
			}
		}
	}
	testenv.Property(t, func(t *rapid.T) {
		data := rapid.SliceOfN(rapid.ByteRange(0, 3), 0, 64).Draw(t, "data")
		for _, name := range names {
			if v, err := m.Decode(name, data); err == nil {
				same(t, name, v)
			}
		}
	})
}

func TestEncodingsAgreeWithPitchs(t *testing.T) {
	classPath := os.Getenv("TIDELOCK_FEDPRO_CLASSPATH")
	if classPath == "" {
		t.Skip("needs TIDELOCK_FEDPRO_CLASSPATH, the class path of Pitch's FedProClient")
	}
	out, err := exec.Command("java", "-cp", classPath, filepath.Join("testdata", "Encodings.java")).CombinedOutput()
	theirs := regexp.MustCompile(`sample (\w*)`).FindAllStringSubmatch(string(out), -1)
	if err != nil || len(theirs) != len(standardSamples) {
		t.Fatalf("%v\n%s", err, out)
	}
	for i, s := range standardSamples {
		if ours := hex.EncodeToString(s.bytes()); theirs[i][1] != ours {
			t.Errorf("%s: theirs %s, ours %s", s.dataType, theirs[i][1], ours)
		}
	}
}
