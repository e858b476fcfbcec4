package dbc

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/can"
)

// untidy has the habits of real files.
const untidy = `// a comment
BU_: A B
BO_ 419361024 2nd_Unflagged : 8 A
	SG_ 5_Seconds: 7|16@0-(1E-1,-.5)[0|0]"" B,A
 SG_ Outer M : 16|4@1+ (1,0) [0|0] "" B
 SG_ Inner m2M : 20|4@1 + (1,0) [0|0] "" B
 SG_ Deep m1 : 24|8@1+ (1,0) [0|0] "a\"b" B
 SG_ Short : 32|32@1+ (2,0) [0|0] "" B
BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX
 SG_ Loose : 0|8@1+ (1,0) [0|0] "" B
BO_ 5 Broken: x A
BO_ 6 Garbled: 2 A
 SG_ Fine : 0|8@1+ (1,0) [0|0] "" B
 SG_ Bad : 8|8@2+ (1,0) [0|0] "" B
B0_ 9 Misspelt: 1 A
 SG_ Stray : 0|8@1+ (1,0) [0|0] "" B
CM_
 BO_ 6 "C:\";
CM_ SG_ 6 Fine "no semicolon"
BO_ 7 Fast: 3 A
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","StandardCAN_FD";
BA_DEF_DEF_ "GenMsgCycleTime" 50; BA_ "VFrameFormat" BO_ 7 2; BA_ "CANFD_BRS" BO_ 7 0;
BA_ "SystemSignalLongSymbol" SG_ 2566844672 Short "A_Longer_Name";
BA_ "GenSigStartValue" SG_ 419361024 5_Seconds -2;
VAL_TABLE_ OnOff 1 "On" 0 "Off" ;
VAL_ 6 Fine OnOff;
SIG_VALTYPE_ 419361024 Short : 1;
SG_MUL_VAL_ 419361024 Deep Inner 1-1,
  4-6;
`

func TestUntidyFile(t *testing.T) {
	whole, err := Parse("u.dbc", untidy)
	if err != nil || len(whole.Messages) != 4 {
		t.Fatal(whole, err)
	}
	excerpt, _ := Parse("u.dbc", whole.Excerpt(whole.Messages))
	for _, f := range []*File{whole, excerpt} {
		m := f.Messages[0]
		blank := m.Frame()
		got := fmt.Sprintf("%s %v %x; %s; %s; %s; %v %v", can.FormatID(m.ID), m.Cycle, blank.Data(),
			m.Describe([]byte{0xFF, 0xF6, 0x52, 9, 0, 0, 0xC0, 0x3F}), m.Describe([]byte{0, 0, 0x51, 9, 0, 0, 0, 0}), f.Messages[2].Describe([]byte{1, 0}), f.Messages[3].FD, f.Messages[3].Fast)
		const want = `18FEF100 50ms fffe000000000000; 2nd_Unflagged 5_Seconds=-1.5 Outer=2 Inner=5 Deep=9 a\"b A_Longer_Name=3; ` +
			`2nd_Unflagged 5_Seconds=-0.5 Outer=1 A_Longer_Name=0; Garbled Fine=1 "On"; true false`
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	if _, err := whole.Find("Broken"); err == nil || !strings.HasPrefix(fmt.Sprint(err, whole.Messages[2].Flaws()), "u.dbc:11: ") || !strings.Contains(fmt.Sprint(whole.Messages[2].Flaws()), `u.dbc:14: signal "Bad"`) {
		t.Errorf("the flaws: %v, %v", err, whole.Messages[2].Flaws())
	}
}

func FuzzParse(f *testing.F) {
	f.Add(untidy, []byte{1, 2, 0x52, 4})
	f.Add("BO_ 1 M: 2 A\n SG_ P M : 7|3@0+ (1,0) [0|0] \"\" B\n SG_ S m1 : 8|8@1- (2,1) [0|0] \"u\" B\nVAL_ 1 S 1 \"a\";", []byte{0x20, 1})
	f.Fuzz(func(t *testing.T, text string, noise []byte) {
		file, err := Parse("f", text)
		if err != nil {
			return
		}
		for _, m := range file.Messages {
			if m.Flaw != nil {
				continue
			}
			frame := m.Frame()
			data := frame.Data()
			copy(data, noise)
			described := m.Describe(data)
			if copied, _ := Parse("f", file.Excerpt([]*Message{m})); len(m.Flaws()) == 0 && (copied == nil || len(copied.Messages) != 1 || copied.Messages[0].Describe(data) != described) {
				t.Fatalf("the excerpt of %s differs:\n%s", described, file.Excerpt([]*Message{m}))
			}
			for _, s := range m.Signals {
				if s.Flaw != nil {
					continue
				}
				raw, changed := s.Get(data), slices.Clone(data)
				s.Put(changed, ^raw)
				flipped := s.Get(changed)
				if s.Put(changed, raw); flipped != ^raw&s.mask() || !bytes.Equal(changed, data) || !s.Overlaps(s) && s.Multiplexer == nil || s.Raw(s.Value(raw)) > s.mask() {
					t.Fatalf("%+v in %x", s, data)
				}
			}
		}
	})
}

// A verdict is cantools' on one file.
type verdict struct {
	Path     string
	Reads    bool // with its checks on
	Messages []struct {
		Name   string
		ID     uint32
		Cycle  float64
		Frames []struct {
			Data, Encoded string
			Values        map[string]string
		}
	}
}

// TestAgainstCantools runs on demand: docs/contributing.md says how.
func TestAgainstCantools(t *testing.T) {
	folder := os.Getenv("TIDELOCK_DBC_FILES")
	if folder == "" {
		t.Skip("needs TIDELOCK_DBC_FILES, a folder of DBC files, and cantools")
	}
	cmd := exec.Command("/usr/bin/python3", "testdata/verdicts.py", folder)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	count := map[string]int{}
	for lines := json.NewDecoder(bytes.NewReader(out)); ; {
		var v verdict
		if err := lines.Decode(&v); err == io.EOF {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		count["files"]++
		file, err := Load(v.Path)
		if err == nil {
			count["read here"]++
		}
		if v.Reads {
			count["read by cantools"]++
			if err != nil || len(file.Messages) != len(v.Messages) {
				t.Errorf("%s: %v, or not %d messages", v.Path, err, len(v.Messages))
				continue
			}
			v.compare(t, file, count)
		}
	}
	t.Log(count)
}

func (v *verdict) compare(t *testing.T, file *File, count map[string]int) {
	for i, want := range v.Messages {
		m := file.Messages[i]
		if count["messages"]++; m.Name != want.Name || m.ID != want.ID || math.Abs(m.Cycle.Seconds()*1000-want.Cycle) > 1e-6 || m.Flaws() != nil {
			t.Errorf("%s: %s %x %v %v, want %s %x %v", m.Where, m.Name, m.ID, m.Cycle, m.Flaws(), want.Name, want.ID, want.Cycle)
			continue
		}
		if len(want.Frames) == 0 {
			count["messages that cantools decodes no frame of"]++
		}
		for _, frame := range want.Frames {
			data, _ := hex.DecodeString(frame.Data)
			encoded, present := make([]byte, len(data)), 0
			for _, s := range m.Signals {
				if !s.In(data) {
					continue
				}
				var value float64
				fmt.Sscan(frame.Values[s.Name], &value)
				if got := s.Value(s.Get(data)); got != value && math.Abs(got-value) > 1e-12*math.Abs(value) || frame.Values[s.Name] == "" {
					t.Errorf("%s: %s in %x is %v, want %q", m.Where, s.Name, data, got, frame.Values[s.Name])
				}
				s.Put(encoded, s.Raw(value))
				present++
			}
			if count["frames decoded"]++; frame.Encoded != "" {
				count["frames encoded"]++
			}
			if present != len(frame.Values) || frame.Encoded != "" && hex.EncodeToString(encoded) != frame.Encoded {
				t.Errorf("%s: %d signals as %x, want %d as %s", m.Where, present, encoded, len(frame.Values), frame.Encoded)
			}
		}
	}
}
