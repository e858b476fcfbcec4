package hla

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

func shared(t *testing.T, pattern string) []string {
	paths, _ := filepath.Glob(filepath.Join(testenv.Data(t, "fom"), pattern))
	return paths
}

func load(t *testing.T, paths ...string) *Model {
	t.Helper()
	modules, err := ReadModules(paths...)
	if err != nil {
		t.Fatal(err)
	}
	m, err := Merge(modules...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func counts(m *Model) (n [4]int) {
	for i, classes := range []map[string]*Class{m.Objects, m.Interactions} {
		for _, c := range classes {
			n[2*i], n[2*i+1] = n[2*i]+1, n[2*i+1]+len(c.Members)
		}
	}
	return n
}

func TestPublishedModulesMergeInAnyOrder(t *testing.T) {
	for pattern, want := range map[string][4]int{"rpr2/*": {64, 311, 79, 277}, "ieee/*": {4, 45, 85, 101}, "hla4/*": {3, 5, 5, 6}, "hla13/*": {4, 4, 3, 3}} {
		paths := shared(t, pattern)
		m := load(t, paths...)
		if counts(m) != want || len(m.Warnings) > 0 != (pattern == "hla4/*") { // NETN builds on RPR's types
			t.Errorf("%s: %v, want %v; %q", pattern, counts(m), want, m.Warnings)
		}
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(paths), func(i, j int) { paths[i], paths[j] = paths[j], paths[i] })
		if !bytes.Equal(load(t, paths...).XML("m"), m.XML("m")) {
			t.Errorf("%s: the order matters", pattern)
		}
	}
	if m := load(t, shared(t, "rpr2/RPR-Physical*")...); !strings.Contains(strings.Join(m.Warnings, "\n"), "no module defines the data type") {
		t.Errorf("a module alone: %q", m.Warnings)
	}
}

const fed = `(FED (Spaces (Space Geo (Dimension X))) ; a comment
 (Objects (Class ObjectRoot (Attribute privilegeToDelete reliable receive) (Class "Buoy" (Attribute Depth best_effort timestamp Geo)))))`

func TestFormatsMix(t *testing.T) {
	old := load(t, "testdata/types.xml")
	m, err := Merge(Module{"a.fed", []byte(fed)}, old.Modules[0])
	if err != nil {
		t.Fatal(err)
	}
	buoy := m.Objects["HLAobjectRoot.Buoy"]
	if got := fmt.Sprint(buoy.Names(), buoy.Dimensions, buoy.Member("Depth").Ordered, buoy.Member("Mode").Ordered, m.Dimensions["Cell"]); got != "[Depth Reading Mode] [Cell Geo_X] true false 64" {
		t.Error(got)
	}
}

func TestAnySpacePartsTheWordsOfAFED(t *testing.T) {
	m, err := ParseModel("a.fed", []byte(strings.ReplaceAll(fed, " ", "\u00a0")))
	if err != nil || m.Objects["ObjectRoot.Buoy"].Member("Depth") == nil {
		t.Errorf("%v, %v", m, err)
	}
}

func TestADeclaredEncodingIsNeverMisread(t *testing.T) {
	for _, c := range [][3]string{
		{"ISO-8859-1", "B\xf8je", "Bøje"}, {"windows-1252", "B\x9cuf", "Bœuf"}, {"UTF-16", "Bøje", "Bøje"},
		{"windows-1251", "Buoy", "Buoy"}, {"windows-1251", "\xc1\xf3\xe9", ""},
	} {
		m, err := ParseModel("m", fmt.Appendf(nil, "<?xml version='1.0' encoding='%s'?>\n<objectModel><objects><objectClass name='%s' semantics='\xc1'/></objects></objectModel>", c[0], c[1]))
		if c[2] == "" && !strings.HasPrefix(fmt.Sprint(err), "m:2: the name") || c[2] != "" && (err != nil || m.Objects[c[2]] == nil) {
			t.Errorf("%q: %v, %v", c, m, err)
		}
	}
}

func TestLimitsOfAModule(t *testing.T) {
	many := func(format string, n int) string {
		var b strings.Builder
		for i := range n {
			fmt.Fprintf(&b, format, i)
		}
		return b.String()
	}
	for want, text := range map[string]string{
		"m: over 1048576 XML attributes": "<objectModel " + strings.Repeat("a='' ", maxElements+1) + "/>",
		"m:2: R has over 256 dimensions": "(FED (spaces (space S " + many("(dimension d%d)", 257) + "))\n(objects (class R (attribute a reliable receive S))))",
		"m:1: a dotted name has over":    "(FED (objects " + many("(class c%0200d ", 6) + "))))))))",
		"classes number over 65536":      "(FED (objects " + many("(class c%d)\n", maxClasses+2) + "))",
	} {
		if _, err := ParseModel("m", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestSOMHoldsTheChosenPartAndItsTypes(t *testing.T) {
	text, err := load(t, "testdata/types.xml").SOM("s", nil, []string{"Buoy.Mode"})
	if err != nil {
		t.Fatal(err)
	}
	som, err := ParseModel("som", text)
	if err != nil || som.Warnings != nil || !slices.Equal(som.Objects["HLAobjectRoot.Buoy"].Names(), []string{"Mode"}) ||
		som.types["Size"] == nil || som.types["Mixed"] != nil || !bytes.Contains(text, []byte("<sharing>Subscribe<")) {
		t.Errorf("%v\n%s", err, text)
	}
}

func TestBadModulesAreRefusedWithTheirLine(t *testing.T) {
	model := func(s string) string { return "<objectModel>\n" + s + "</objectModel>" }
	types := func(s string) string { return model("<dataTypes><any>" + s + "</any></dataTypes>") }
	for text, want := range map[string]string{
		"": "m:1: the file is empty", "FOM": "m:1: neither", "<html/>": "m:1: not an object model", model("<objects>"): "m:2: element <objects> closed",
		`<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>` + model("&b;"):  "m:1: a module may not declare entities",
		`<!DOCTYPE x [<!ENTITY a SYSTEM "testdata/types.xml">]>` + model("&a;"): "may not declare entities",
		model(strings.Repeat("<a>", 1e5)):                                       "m:2: elements are nested", strings.Repeat("(a ", 1e5): "m:1: lists are nested",
		"(FED\n(Objects": "m:2: this list is never closed", model("<objects><objectClass/></objects>"): "m:2: a class needs a name",
		types(`<fixedRecordData name="R"><field name="f" dataType="R"/></fixedRecordData>`):                                                                         "m:2: R is made of itself",
		types(`<simpleData name="Size" representation="HLAoctet"/>`):                                                                                                "modules must agree",
		model(`<objects><objectClass name="HLAobjectRoot"><objectClass name="Buoy"><attribute name="Mode" dataType="Pair"/></objectClass></objectClass></objects>`): "Pair at m:2",
	} {
		if _, err := Merge(Module{"m", []byte(text)}, load(t, "testdata/types.xml").Modules[0]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: %v, want %q", text, err, want)
		}
	}
}

func Example() {
	model, err := ParseModel("buoy.xml", []byte(`<objectModel><dataTypes><fixedRecordDataTypes>
	  <fixedRecordData><name>Reading</name>
	    <field><name>Channel</name><dataType>HLAoctet</dataType></field>
	    <field><name>Level</name><dataType>HLAfloat32BE</dataType></field>
	  </fixedRecordData>
	</fixedRecordDataTypes></dataTypes></objectModel>`))
	if err != nil {
		panic(err)
	}
	data, _ := model.Encode("Reading", map[string]any{"Channel": 7, "Level": 0.5})
	value, _ := model.Decode("Reading", data)
	fmt.Printf("% x\n%v\n", data, value)
	// Output:
	// 07 00 00 00 3f 00 00 00
	// map[Channel:7 Level:0.5]
}
