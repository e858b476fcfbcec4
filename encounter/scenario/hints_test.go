package scenario

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestTheOrderOfDatesIsFoundOrAskedFor(t *testing.T) {
	for _, c := range []struct{ first, second, keys, refusal string }{
		{"24-05-01", "24-05-02", "", ""},
		{"24-05-31", "24-06-01", "", ""},
		{"13-06-20", "14-06-20", "", ""},
		{"24/05/01", "24/05/02", "date_order: year_first", ""},
		{"01-02-20", "02-02-20", "", "may have the day or the month first"},
		{"24-05-01", "24-05-02", "date_order: day_first", "follow each other with date_order: year_first"},
		{"01/05/2024", "02/05/2024", "date_order: month_first", "follow each other with date_order: day_first"},
		{"12/05/2024", "13/05/2024", "date_order: month_first", `t.csv:3: "13/05/2024" is no date with date_order: month_first`},
	} {
		s, err := loadTracks(t, fmt.Sprintf("id,time,x,y\na,%s 23:59:00,0,0\na,%s 00:01:00,9,9\n", c.first, c.second), c.keys)
		if c.refusal != "" && !strings.Contains(fmt.Sprint(err), c.refusal) || c.refusal == "" && (err != nil || s.Ships[0].Track.End() != 2*time.Minute) {
			t.Errorf("%+v: got %v, %v; want two minutes, or the refusal", c, s, err)
		}
	}
}

func TestHintsFitTheFile(t *testing.T) {
	minutes := "id,time,x,y\n"
	for i := range 12 {
		minutes += fmt.Sprintf("a,2024-05-01 00:0%d,%d,0\n", i/4, i)
	}
	for _, c := range []struct{ file, want, never string }{
		{minutes, "lost their seconds?", "copies"},
		{"id,time,lat,lon\na,0,55.5,12.5\na,9,55.5,12.5\nb,0,62,5\nc,0,47,20\nd,0,30,-80", "too far for the plane", "swapped"},
		{"id,time,lat,lon\nb,0,62,5\nb,9,62,5", "no report is within 500 km", "swapped"},
		{"id,timestamp,time,x,y\na,1714521600,1714521600,0,0\na,1714521610,1714529000,0,9", "may each be the time", "taken"},
		{"id,timestamp,time,x,y\na,1714521600,1714521600,0,0\na,1714521610,1714521615,0,9", `"time" differs from it by up to 5 s`, "each"},
		{"id,timezone,update_count,x,y\na,2,1,0,0", "no column is known to hold the time", "taken"},
		{"time,x,y\n0,0,0", "ship: NAME", "taken"},
		{"!AIVDM,1,1,,A,1>pf7h@0000eid0NqFj000000000,0*5B\n", "no report has a time", "header"},
		{"<kml>\n<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark></kml>", "no point has a time", "header"},
		{"<gpx>\n<trk><trkseg>\n<trkpt lat=", "t.csv:3: unexpected EOF", "header"},
		{"{\"features\": [\n{\"geometry\": {\"type\": \"LineString\", \"coordinates\": [[1, 2], [3, 4]]}, \"properties\": {\"times\": [1]}}]}", "t.csv:2: the line has 1 times for 2 places", "header"},
		{`{"crs": {"properties": {"name": "EPSG:25832"}}, "features": []}`, "WGS 84", "header"},
	} {
		s, err := loadTracks(t, c.file, "")
		said := fmt.Sprint(err)
		if err == nil {
			said = fmt.Sprint(s.Warnings)
		}
		if !strings.Contains(said, c.want) || strings.Contains(said, c.never) {
			t.Errorf("%.60q: %s; want %q, and not %q", c.file, said, c.want, c.never)
		}
	}
}

func TestTracksOfOneNameAreOneShipUnlessTheyOverlap(t *testing.T) {
	track := func(from, to string) string {
		return fmt.Sprintf(`<trk><name>Log</name><trkseg><trkpt lat="55.5" lon="12.5"><time>2024-05-01T%s:00Z</time></trkpt><trkpt lat="55.5" lon="12.5"><time>2024-05-01T%s:00Z</time></trkpt></trkseg></trk>`, from, to)
	}
	s, err := loadTracks(t, "<gpx>"+track("10:00", "10:10")+track("10:20", "10:30")+track("10:05", "10:15")+"</gpx>", "")
	if err != nil || len(s.Ships) != 2 || len(s.Ships[0].Track[0]) != 4 || s.Ships[1].Name != "Log 2" {
		t.Errorf("%v, %v; want Log with four fixes, and Log 2", s, err)
	}
	if s, err = loadTracks(t, "time,x,y\n0,0,0\n9,9,9", "ship: ferry"); err != nil || s.Ships[0].Name != "ferry" {
		t.Errorf("%v, %v; want one ship named ferry", s, err)
	}
}
