package trackfile

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// Each report is "second:x" or "second:x,y". Of the result, a bar begins a stretch.
func TestTheScreenDropsOnlyWhatCannotBeTrue(t *testing.T) {
	for name, c := range map[string][2]string{
		"a spike":                     {"0:0 10:0 20:5000 30:0", "|0 10 30"},
		"a small one":                 {"0:0 2:10 4:20,300 6:30 8:40", "|0 2 6 8"},
		"the first":                   {"0:9000 10:0 20:50 30:100", "|10 20 30"},
		"the second":                  {"0:0 10:9000 20:100 30:150", "|0 20 30"},
		"the last":                    {"0:0 10:50 20:100 30:9000", "|0 10 20"},
		"three in a row":              {"0:0 10:50 20:9000 30:-7000 40:9000 50:250 60:300", "|0 10 50 60"},
		"reached slowly, left fast":   {"0:0 10:0 500:5000 510:0 520:0", "|0 10 510 520"},
		"reached fast, left slowly":   {"0:0 10:0 20:5000 510:0 520:0", "|0 10 510 520"},
		"a good one after a silence":  {"0:0 10:0 500:300,200 520:20000 540:20000 560:300,200 570:300,200", "|0 10 500 560 570"},
		"far ahead on its own line":   {"0:0 10:100 11:1600 190:1900", "|0 10 190"},
		"an old place, sent again":    {"0:0 60:600 61:100 70:700 80:800", "|0 60 70 80"},
		"two ships of one id":         {"0:0 5:9000 10:10 15:9010 20:20 25:9020 30:30", "|0 10 20 30"},
		"a leap for good":             {"0:0 10:0 20:9000 30:9000 40:9000", "|0 10 |20 30 40"},
		"a late time stamp":           {"0:0 10:100 11:190 30:300", "|0 10 11 30"},
		"a detour that can be sailed": {"0:0 100:0,5000 200:0", "|0 100 200"},
		"an aircraft":                 {"0:0 10:2000 20:4000 30:6100 40:8000", "|0 10 20 30 40"},
		"with two reports":            {"0:0 10:2000", "|0 10"},
		"that turns back":             {"0:0 60:9000 120:18000 180:9000 240:0", "|0 60 120 180 240"},
		"that takes off":              {"0:0 10:50 20:750 30:1650 40:2650", "|0 10 20 30 40"},
		"with a bad fix":              {"0:0 10:2000 20:4000,90000 30:6000 40:8000", "|0 10 30 40"},
		"a gap":                       {"0:0 600:0 1201:0 1210:0", "|0 600 |1201 1210"},
	} {
		var kept []string
		s := Screen{MaxGap: 10 * time.Minute, Tally: &Tally{}, Keep: func(f Fix, begins bool) {
			kept = append(kept, map[bool]string{true: "|"}[begins]+fmt.Sprint(f.Time.Seconds()))
		}}
		reports := strings.Fields(c[0])
		for _, report := range reports {
			var f Fix
			fmt.Sscanf(report, "%d:%g,%g", &f.Time, &f.X, &f.Y)
			f.Time *= time.Second
			s.Add(f)
		}
		if s.Flush(); strings.Join(kept, " ") != c[1] || s.Tally.Absurd.Count != len(reports)-len(kept) {
			t.Errorf("%s: kept %v and counted %d, want %s", name, kept, s.Tally.Absurd.Count, c[1])
		}
	}
}
