package tests

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

const mineAtOrigin = "origin: {lat: 54, lon: 10}\nmine_types: {s: {encounter_range: 150m, actuation_range: 40m}}\nmines: [{name: m, type: s, at: [0, 0]}]\n"

// sentence is a report of class A at a latitude on the meridian 10° E, or with kind 4 a base station's.
func sentence(kind, mmsi int, lat float64) string {
	bits := fmt.Sprintf("%06b00%030b", kind, mmsi) + strings.Repeat("0", map[int]int{1: 23, 4: 41}[kind]) + fmt.Sprintf("%028b%027b", 6_000_000, int(math.Round(lat*600000)))
	body := "AIVDM,1,1,,A,"
	for bits += strings.Repeat("0", 168-len(bits)); bits != ""; bits = bits[6:] {
		var six byte
		if fmt.Sscanf(bits[:6], "%b", &six); six > 39 {
			six += 8
		}
		body += string(rune(six + '0'))
	}
	return "!" + checked(body+",0")
}

func checked(text string) string {
	var sum byte
	for _, b := range []byte(text) {
		sum ^= b
	}
	return fmt.Sprintf("%s*%02X", text, sum)
}

// In each, a ship runs north over the mine in three minutes, and is lost at 90 s.
func TestEveryFormOfTrackGivesTheSameLoss(t *testing.T) {
	t.Parallel()
	south, north := sentence(1, 219000001, 53.995), sentence(1, 219000001, 54.005)
	table := func(header, first, second string) string {
		return header + ",lat,lon\n" + first + ",53.995,10\n" + second + ",54.005,10\n"
	}
	feature := func(properties, geometry string) string {
		return `{"type": "Feature", "properties": {` + properties + `}, "geometry": {` + geometry + "}}"
	}
	mark := func(name, when, lat string) string {
		return "<Placemark><name>" + name + "</name><TimeStamp><when>2024-05-01T" + when + "Z</when></TimeStamp><Point><coordinates>10," + lat + ",0</coordinates></Point></Placemark>"
	}
	const timed = "mmsi,time"
	for name, c := range map[string]struct{ text, warning string }{
		"NA":                  {table(timed, "1,0", "1,60,NA,NA\n1,70,nan,\n1,180"), "without a fix, and so skipped: 2"},
		"a cell of two lines": {table("mmsi,name,time", "1,\"one\ntwo\",0", "1,,180"), ""},
		"no time":             {table(timed, "1,0", "1,NA,54,11\n1,180"), "without a time, and so skipped: 1"},
		"underscore":          {table(timed, "1,20240501_000000", "1,20240501_000300"), ""},
		"TSTAMP":              {table("MMSI,TSTAMP", "1,2024-05-01 00:00:00 GMT", "1,2024-05-01 00:03:00 GMT"), ""},
		"second of a minute":  {table("mmsi,timestamp,received_at", "1,58,2024-05-01T00:00:00", "1,3,2024-05-01T00:03:00"), `taken from "received_at"`},
		"time of the export":  {table("mmsi,timestamp,time", "1,2024-06-01T09:00:00,1714521600", "1,2024-06-01T09:00:00,1714521780"), `taken from "time"`},
		"a bad fix":           {table(timed, "1,0", "1,10,54.1,10.1\n1,180"), "neighbours contradict, and so dropped: 1, such as of 1 at 10 s"},
		"off the Earth":       {table(timed, "1,0", "1,10,102.3,10\n1,20,-54,-170\n1,180"), "too far for the plane to hold, and so dropped: 2"},
		"a buoy by number":    {table(timed, "992190001,0,54,10\n2190001,0,54,10\n1,0", "992190001,9,54,10\n2190001,9,54,10\n1,180"), "are left out: 4"},
		"a buoy by type":      {table("id,Type of mobile,time", "b,AtoN,0,54,10\n1,Class A,0", "b,AtoN,9,54,10\n1,Class A,180"), "are left out: 2"},
		"copies":              {table(timed, "1,0,53.995,10\n1,0,53.995,10\n1,0", "1,180,54.005,10\n1,180"), "exact copies of another report, and so dropped: 3"},
		"a gap":               {table(timed, "1,0", "2,0,55,10\n1,180") + "2,601,55,10\n", "1 of 2 legs (50%) are longer than max_gap, so the ship does not exist during them, and 1 of 2 ships never move"},
		"tag blocks": {
			"$" + checked("PSTT,10A,0") + "\r\n\\" + checked("s:r1,c:1714521600") + "\\" + south + "\r\n\\" + checked("c:1714521601") + "\\" + sentence(4, 2190001, 54) + "\r\n\\" + checked("c:1714521780000") + "\\" + north + "\r\n",
			"are left out: 1",
		},
		"a cut tag block": {"21590*5F\\" + south + "\n\\c:1714521600\\" + south + "\n\\c:1714521780\\" + north, "without a time, and so skipped: 1"},
		"times behind":    {south + ",r003669,1714521600\n" + north[:30] + "x" + north[31:] + ",1714521700\n" + north + ",r003669,1714521780\n", "fail their checksum, and so skipped: 1"},
		"times before":    {"received,sentence\n2024-05-01 00:00:00, " + south + "\n2024-05-01 00:03:00, " + north + "\n", ""},
		"Gatehouse":       {"$PGHP,1,2024,5,1,0,0,0,0,219,,,1,00*00\n" + south + "\n$PGHP,1,2024,5,1,0,3,0,0,219,,,1,00*00\n" + north + "\n", ""},
		"GPX": {`<?xml version="1.0" encoding="ISO-8859-1"?><gpx><metadata><time>2030-01-01T00:00:00Z</time></metadata><wpt lat="54" lon="10"><name>w</name></wpt><trk><trkseg>
			<trkpt lat="53.995" lon="10"><time>2024-05-01T00:00:00Z</time></trkpt><trkpt lat="55" lon="10"/></trkseg><trkseg>
			<trkpt lon="10" lat="54.005"><time>2024-05-01T02:03:00+02:00</time></trkpt></trkseg></trk></gpx>`, "without a time, and so skipped: 1"},
		"a KML track": {`<kml xmlns:gx="x"><Document><Placemark><name>boat</name><gx:Track><when>2024-05-01T00:00:00Z</when><when>2024-05-01T00:03:00Z</when>
			<gx:coord>10 53.995 0</gx:coord><gx:coord>10 54.005 0</gx:coord></gx:Track></Placemark></Document></kml>`, ""},
		"named KML points":   {"<kml>" + mark("a", "00:00:00", "53.995") + mark("b", "00:01:00", "54.5") + mark("a", "00:03:00", "54.005") + "</kml>", ""},
		"a folder of points": {"<kml><Folder><name>boat</name>" + mark("1", "00:00:00", "53.995") + mark("2", "00:03:00", "54.005") + "</Folder></kml>", "count as one ship"},
		"a GeoJSON line": {"{\n" + `"type": "FeatureCollection", "features": [` +
			feature(`"name": "boat", "coordTimes": ["2024-05-01T00:00:00Z", "2024-05-01T00:03:00Z"]`, `"type": "LineString", "coordinates": [[10, 53.995], [10, 54.005]]`) + "]}", ""},
		"GeoJSON points": {feature(`"mmsi": 219000001, "timestamp": 58, "timestampExternal": 1714521600000`, `"type": "Point", "coordinates": [10, 53.995]`) + "\n" +
			feature(`"mmsi": 219000001, "timestamp": 3, "timestampExternal": 1714521780000`, `"type": "Point", "coordinates": [10, 54.005]`), ""},
	} {
		file := save(t, t.TempDir(), "track", c.text)
		for how, r := range map[string]*result{"traffic": play(t, mineAtOrigin+"traffic: [{file: "+file+"}]"), "a feed": play(t, mineAtOrigin, "--feed", file), "a stream": piped(t, mineAtOrigin, c.text)} {
			if p := r.passages; len(p) != 1 || r.Outcomes[0].ShipsLost != 1 || math.Abs(p[0].number("leave_s")-90) > 0.01 || r.Outcomes[0].Extrapolated {
				t.Errorf("%s as %s: want one ship lost at 90 s, got\n%s%v", name, how, r.table(), r.Warnings)
			}
			if !r.warned(c.warning) || c.warning == "" && (r.warned("{scenario ") || r.warned("{feed ")) || r.warned("lost their seconds") {
				t.Errorf("%s as %s: warnings %v, want %q", name, how, r.Warnings, c.warning)
			}
		}
	}
}

func TestAKeyKeepsThingsThatAreNotShips(t *testing.T) {
	t.Parallel()
	file := save(t, t.TempDir(), "buoy.csv", "mmsi,time,lat,lon\n992190001,0,54,10\n992190001,60,54,10\n")
	for want, r := range []*result{
		play(t, mineAtOrigin+"traffic: [{file: "+file+"}]"), play(t, mineAtOrigin+"traffic: [{file: "+file+", non_ships: keep}]"),
		play(t, mineAtOrigin, "--feed", file), play(t, mineAtOrigin, "--feed", file, "--feed-non-ships", "keep"),
	} {
		if r.Ships != want%2 || r.Outcomes[0].ShipsLost != want%2 {
			t.Errorf("run %d: %d ships, %+v; want %d, and lost", want, r.Ships, r.Outcomes[0], want%2)
		}
	}
}
