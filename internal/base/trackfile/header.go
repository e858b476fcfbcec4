package trackfile

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

const (
	id = iota
	timeOfDay
	lat
	lon
	date
	x
	y
)

// Roles lists what a column can be for.
var Roles = []string{"id", "time", "lat", "lon", "date", "x", "y"}

// The usual names for each role, best first, in lower case and without punctuation.
var usual = [...][]string{
	id:        {"mmsi", "id", "shipid", "vesselid", "trackid", "ship", "vessel", "name", "vesselname"},
	timeOfDay: {"basedatetime", "timestamp", "datetime", "time", "timeutc", "timestamputc", "datetimeutc", "times", "t", "epoch", "seconds"},
	lat:       {"lat", "latitude", "latdeg", "latitudedeg"},
	lon:       {"lon", "longitude", "long", "lng", "londeg", "longitudedeg"},
	date:      {"date", "dateutc", "utcdate", "datelocal", "localdate"},
	x:         {"x", "xm", "east", "easting"},
	y:         {"y", "ym", "north", "northing"},
}

// A layout is what a header says.
type layout struct {
	header      []byte
	separator   byte
	at          [len(usual)]int // places, or -1; x and y are moved to lon and lat
	width, last int
	degrees     bool
	apart       bool // the time is named as one that needs the date beside it
	danish      bool // the Danish Maritime Authority's, whose dates have the day first
}

func plain(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// match takes a row as the header, or returns how many roles it fills and what it lacks.
func (r *Reader) match(cells [][]byte, columns map[string]string) (found int, err error) {
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = plain(string(cell))
	}
	for role, wanted := range usual {
		if given, is := columns[Roles[role]]; is {
			wanted = []string{plain(given)}
		}
		r.at[role] = -1
		for _, name := range wanted {
			if r.at[role] = slices.Index(names, name); r.at[role] < 0 {
				continue
			}
			if found++; slices.Contains(names[r.at[role]+1:], name) {
				err = fmt.Errorf("two columns are named %q", bytes.TrimSpace(cells[r.at[role]]))
			}
			break
		}
	}
	hasPlane := r.at[x] >= 0 && r.at[y] >= 0 && columns["lat"] == ""
	if r.degrees = !hasPlane || r.at[lat] >= 0 && r.at[lon] >= 0 && columns["x"] == ""; !r.degrees {
		r.at[lon], r.at[lat] = r.at[x], r.at[y]
	}
	if r.at[timeOfDay] < 0 && columns["time"] == "" {
		r.at[timeOfDay], r.at[date] = r.at[date], -1
	}
	for role := range Roles {
		if given := columns[Roles[role]]; r.at[role] < 0 && given != "" {
			return found, fmt.Errorf("the header has no column %q", given)
		} else if r.at[role] < 0 && role <= lon {
			return found, fmt.Errorf("the header has no column for %q (name it under \"columns\", as in columns: {%[1]s: NAME})", Roles[role])
		}
	}
	r.apart = columns["date"] != "" || strings.HasPrefix(names[r.at[timeOfDay]], "time") && !strings.HasPrefix(names[r.at[timeOfDay]], "timestamp")
	r.header, r.width, r.last = slices.Clone(r.row), len(cells), slices.Max(r.at[:x])
	r.danish = bytes.HasPrefix(bytes.ToLower(bytes.TrimSpace(cells[0])), []byte("# timestamp"))
	return found, err
}
