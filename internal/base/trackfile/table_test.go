package trackfile

import (
	"fmt"
	"strings"
	"testing"
)

func TestTablesAsPeopleSaveThem(t *testing.T) {
	const usual = "[{v  [0 1.5] [2.5 -3]}]"
	for text, want := range map[string]string{
		"time,v\n0,2.5\n1.5,-3\n":                                   usual,
		"Rig 4, Tuesday\n\nTime (s);v;\n0;2,5;\n1,5;−3;\n":          usual,
		"v\tt_ms\tnote\n2.5\t0\tstart\n-3\t1500\t\n":                usual,
		"time,v\n2024-05-01 10:00:00,2.5\n2024-05-01 10:00:01.5,-3": usual,
		"time,v [V]\n7,on\n8,\n9,FALSE\n":                           "[{v V [7 9] [1 0]}]",
		"time,v\nms,A\n500,1\n":                                     "[{v A [0.5] [1]}]",
		"time,v\n1,1\n0,1\n":                                        "t.csv:3: the time falls",
		"time,v\n0,1\n1,#N/A\n":                                     `t.csv:3: column "v"`,
		"time,v\n0,1,5\n":                                           "3 cells under a header of 2",
		"when,v\n0,1\n":                                             `no header has a column "time"`,
	} {
		columns, err := ReadTable("t.csv", strings.NewReader(text), Options{})
		var got []string
		for _, c := range columns {
			got = append(got, fmt.Sprint("{", c.Name, " ", c.Unit, " ", c.Times, " ", c.Values, "}"))
		}
		if result := fmt.Sprint(got, err); !strings.Contains(result, want) {
			t.Errorf("%q: got %s, want %s", text, result, want)
		}
	}
}
