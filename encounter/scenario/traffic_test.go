package scenario

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
)

func loadTracks(t *testing.T, file, keys string) (*Scenario, error) {
	dir := t.TempDir()
	os.WriteFile(dir+"/t.csv", []byte(file), 0o600)
	return Parse(dir+"/s.yaml", []byte("origin: {lat: 55.5, lon: 12.5}\ntraffic: [{file: t.csv, max_gap: 1h, "+keys+"}]"), nil)
}

func packed(format, text string) string {
	var b bytes.Buffer
	if format == "gzip" {
		w := gzip.NewWriter(&b)
		io.WriteString(w, text)
		w.Close()
		return b.String()
	}
	w := zip.NewWriter(&b)
	w.Create("__MACOSX/._t.csv")
	f, _ := w.Create("tracks/t.csv")
	io.WriteString(f, text)
	w.Close()
	return b.String()
}

func TestEveryFormGivesTheSameTrack(t *testing.T) {
	const clean = "MMSI,BaseDateTime,LAT,LON\n219,2020-06-13T23:59:30,55.5,12.5\n219,2020-06-14T00:00:30,55.51,12.5\n"
	want, _ := loadTracks(t, clean, "")
	if fixes := want.Ships[0].Track[0]; fmt.Sprintf("%v %.1f", fixes[1].Time, fixes[1].Y) != "1m0s 1113.3" {
		t.Fatal(fixes)
	}
	rows := func(header, format, first, second string) string {
		return header + "\n" + fmt.Sprintf(format, first, "55.5") + "\n" + fmt.Sprintf(format, second, "55.51") + "\n"
	}
	times := func(first, second string) string { return rows("id,time,lat,lon", "219,%s,%s,12.5", first, second) }
	for name, file := range map[string]string{
		"snake case":     strings.Replace(clean, "MMSI,BaseDateTime,LAT,LON", "mmsi,base_date_time,latitude,longitude", 1),
		"Danish":         "# Timestamp;Type of mobile;MMSI;Latitude;Longitude\n01/02/2020 23:59:30;Class A;219;55,5;12,5\n02/02/2020 00:00:30;Class A;219;55,51;12,5\n",
		"title and gaps": "Harbour traffic\n\n,,,\n" + strings.ReplaceAll(clean, "\n", "\r\n\r\n"),
		"tabs, padding":  strings.ReplaceAll(clean, ",", " \t "),
		"quotes":         "\"ID\",\"Note\",\"Time\",\"Lat\",\"Lon\"\n\"219\",\"a, \"\"b\"\"\nc\",\"0\",\"55,5\",\"12,5\"\n219.0,5\" gun,60,55.51,12.5",
		"reversed":       "lon|lat|t|id\n12.5|55.51|1592092830|219\n181|91|1592092800|219\n12.5|55.5|1592092770|219\n12.5|55.9|1592092770|219",
		"joined files":   clean + clean,
		"gzip":           packed("gzip", clean),
		"zip":            packed("zip", clean),
		"offsets":        times("2020-06-14T01:59:30+02:00", "2020-06-13 19:00:30.000-0500"),
		"AM and PM":      times("6/13/2020 11:59:30 PM", "6/14/2020 12:00:30 AM"),
		"settled later":  times("12/06/2020 23:59:30", "13/06/2020 00:00:30"),
		"one day":        times("01/02/20 10:00:00", "01/02/20 10:01:00"),
		"month names":    times("13-Jun-2020 23:59:30", "14 June 2020 00:00:30 UTC"),
		"milliseconds":   times("1592092770000", "1592092830000"),
		"points":         times("13-06-2020 23.59.30", "14-06-2020 00.00.30"),
		"basic ISO":      times("20200613T235930Z", "20200614000030"),
		"twelve digits":  times("202006132359", "202006140000"),
		"seconds, 1,234": rows("id;t;lat;lon", "219;%s;%s;12,5", "1.592.092.770", "1.592.092.830"),
		"date in UTC":    rows("id,Date (UTC),Timestamp,lat,lon", "219,%s,%s,12.5", "2020-06-13,23:59:30", "2020-06-14,00:00:30"),
		"date twice":     rows("id,date,time,lat,lon", "219,%s,%s,12.5", "2020-06-13,2020-06-13T23:59:30", "2020-06-14,2020-06-14T00:00:30"),
		"a row put out":  rows("time,id,lat,lon", "%s,219,%s,12.5", "13/06/2020 10:00", "13/06/2020 10:01") + "#13/06/2020 10:02,219,55,12\n",
		"date and time":  rows("id,date,time,lat,lon", "219,%s,%s N,12.5°E", "13.06.2020,23:59:30", "14.06.2020,00:00:30"),
	} {
		if got, err := loadTracks(t, file, ""); err != nil || fmt.Sprint(got.Ships) != fmt.Sprint(want.Ships) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	for keys, file := range map[string]string{
		"date_order: month_first":            times("06/01/2020 23:59:30", "06/02/2020 00:00:30"),
		"time_unit: s":                       strings.Replace(times("00:00:00", "00:01:00"), "\n", "\n219,23:00:00,91,181\n", 1),
		"decimal: point":                     times("990", `"1,050"`),
		"time_unit: days":                    times("43995.9996527778", "43996.0003472222"),
		"columns: {id: Boat, time: Seen at}": strings.Replace(clean, "MMSI,BaseDateTime", "boat,SEEN AT", 1),
	} {
		key, _, _ := strings.Cut(keys, ":")
		if _, err := loadTracks(t, file, ""); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("without %s: %v", key, err)
		}
		if got, err := loadTracks(t, file, keys); err != nil || fmt.Sprint(got.Ships) != fmt.Sprint(want.Ships) {
			t.Errorf("%s: %v, %v", keys, got, err)
		}
	}
}

func TestNumbersInMetres(t *testing.T) {
	for file, want := range map[string]string{
		"id;t;x;y\na;0;1,234;0": "1.234", "id;t;x;y\na;0;1.234,5;0": "1234.5", "id,t,x,y\na,0,\"1,234.5\",0": "1234.5", "id,t,x,y\na,0,1.234,0": "1.234",
		"id,t,x,y\na,0,\"1,234\",0": "set decimal", "id;t;x;y\na;0;0,5;1.234": "another decimal mark", "id,t,x,y\na,0,1,5,0,5": "needs quotes",
	} {
		s, err := loadTracks(t, file, "")
		if err == nil && fmt.Sprint(s.Ships[0].Track[0][0].X) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, %v; want %s", file, s, err, want)
		}
	}
}

func TestRefusalsAndWarnings(t *testing.T) {
	for file, want := range map[string]string{
		"id,time,lat,lon\n3.67E+08,0,55,12":                     "t.csv:2: the id",
		"id,time,lat,lon\na,0,55,12\na,soon,55,12":              `t.csv:3: "soon" is not a time`,
		"id,time,lat,lon\na,02:11.0,55,12":                      "cut off the date",
		"time,id,lat,lon\n########,a,55,12":                     `t.csv:2: "########" is not a time`,
		"id,t,x,y,name\na,0,0,0,\"BIG\na,1,1,1,\"BIG\n":         "t.csv:2: a quote is not closed",
		"id,t,x,y\n\"" + strings.Repeat("\n", 2<<20):            "t.csv:2: a row is longer",
		"id,t,x,y,speed\na,0,0,10,3\na,1,0,1":                   "t.csv:3: the file ends within",
		"id,t,x,y\na,0,0,0\na,1,0,1\n#a,2,0,2":                  "starts with #",
		"id,t,X,Y\na,0,12.4,55.6":                               "look like degrees",
		"id,ship,t,x,y\n1,a,0,0,0\n2,a,1,1,1":                   "no ship moves",
		"id,t,x,y\na,0,0,0\na,1592092770,0,0\na,1592092771,1,1": "span 18427 days, from 1970-01-01",
		packed("gzip", strings.Repeat("id,t,x,y\n", 9))[:30]:    "cut short",
		"PK\x03\x04 and no more":                                "cut short",
		"id,date,time,x,y\na,2020-06-13,2359,0,0":               `"2020-06-13 2359" is not a time`,
		"id;t;lat;lon\na;990;55,5;12\na;1.050;55,5;12":          "set decimal",
		"id,time,lat,lon\na,0,Inf,12":                           "not a finite",
		"id,time,lat,lon\na,0,120,55":                           "swapped",
		"id,time,lat,lon\na,0,12.5,55.5":                        "are latitude and longitude swapped?",
		"id,time,lat,lon\na,0,91,181":                           "without a fix, and so skipped: 1",
		strings.Repeat("x", 3<<20):                              "limit of 1 MiB",
		packed("gzip", strings.Repeat("\n", 20<<20)):            "unpacks to more than",
		"id,time,lat,lon\na,2020-02-30 00:00:00,55,12":          "is no date",
	} {
		s, err := loadTracks(t, file, "")
		if err == nil && !strings.Contains(fmt.Sprint(s.Warnings), want) || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q: %v, %v; want %s", file, s, err, want)
		}
	}
}

func TestAnIDLosesItsSeparators(t *testing.T) {
	if s, err := loadTracks(t, "id;t;x;y\n367.790.830;0;0;0\n367\u00a0790\u00a0830;9;9;9", ""); err != nil || len(s.Ships) != 1 || s.Ships[0].Name != "367790830" {
		t.Errorf("%v, %v", s, err)
	}
}

func TestAMinusBesideWestIsWest(t *testing.T) {
	s, err := loadTracks(t, "id,t,lat,lon\na,0,55.5,-0.5 W\na,1,55.5,-0.5", "")
	if err != nil || s.Ships[0].Track[0][0].Point != s.Ships[0].Track[0][1].Point {
		t.Errorf("%v, %v", s, err)
	}
}

func TestTheDateLineIsNoEdge(t *testing.T) {
	origin := LatLon{0, 180}
	west, east := origin.Project(LatLon{0, 179.999}), origin.Project(LatLon{0, -179.999})
	if got := fmt.Sprintf("%.1f %.1f", west.X, east.X); got != "-111.3 111.3" {
		t.Error(got)
	}
}
