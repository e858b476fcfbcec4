package trackfile

import (
	"bytes"
	"errors"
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
	id:        {"mmsi", "id", "shipid", "vesselid", "trackid", "ship", "vessel", "name", "vesselname", "userid", "sourcemmsi", "mmsinumber", "shipname", "trajectoryid", "trajid", "objectid", "uid"},
	timeOfDay: {"basedatetime", "timestamp", "datetime", "time", "timeutc", "timestamputc", "datetimeutc", "times", "t", "epoch", "seconds"},
	lat:       {"lat", "latitude", "latdeg", "latitudedeg"},
	lon:       {"lon", "longitude", "long", "lng", "londeg", "longitudedeg"},
	date:      {"date", "dateutc", "utcdate", "datelocal", "localdate"},
	x:         {"x", "xm", "east", "easting"},
	y:         {"y", "ym", "north", "northing"},
}

var (
	separators  = []byte(",;\t|")
	speedNames  = strings.Fields("sog speedoverground sogkn sogknots sogkt speed speedkn speedknots speedms")
	courseNames = strings.Fields("cog courseoverground cogdeg course coursedeg")
)

// A layout is what a header says.
type layout struct {
	header      []byte
	separator   byte
	at          [len(usual)]int // places, or -1; x and y are moved to lon and lat
	width, last int
	degrees     bool
	apart       bool // the time is named as one that needs the date beside it
	danish      bool // the Danish Maritime Authority's, whose dates have the day first
	cadastre    bool // the US Marine Cadastre's

	names, plainNames []string
	ship              string // in place of a column of ids
	isMMSI            bool
	dateGiven         bool
	dateAt            int   // the column of dates, whether or not it is used
	types             []int // the columns that may say what the sender is
	message           int   // that one of them which has the number of an AIS message, or -1
	speed, course     int   // or -1
}

func isHeader(line []byte, o Options) bool {
	r := &Reader{row: line}
	return slices.ContainsFunc(separators, func(separator byte) bool {
		r.separator = separator
		_, err := r.match(r.split(), o)
		return err == nil
	})
}

// firstOf returns the place of the first wanted name that a header has, or -1.
func firstOf(names, wanted []string) int {
	for _, name := range wanted {
		if at := slices.Index(names, name); at >= 0 {
			return at
		}
	}
	return -1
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
func (r *Reader) match(cells [][]byte, o Options) (found int, err error) {
	names, columns := make([]string, len(cells)), o.Columns
	r.names, r.plainNames, r.ship = make([]string, len(cells)), names, o.Ship
	for i, cell := range cells {
		r.names[i], names[i] = string(bytes.TrimSpace(cell)), plain(string(cell))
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
	if r.dateAt = r.at[date]; r.at[timeOfDay] < 0 && columns["time"] == "" {
		if r.at[timeOfDay] = r.at[date]; r.at[date] < 0 {
			r.at[timeOfDay] = slices.IndexFunc(names, mayBeTime)
		}
	}
	for role := range Roles {
		if given := columns[Roles[role]]; r.at[role] < 0 && given != "" {
			return found, fmt.Errorf("the header has no column %q", given)
		} else if r.at[role] < 0 && role == id && r.ship == "" {
			return found, errors.New(`the header has no column for "id" (name it under "columns", as in columns: {id: NAME}; or name the file's only ship, as in ship: NAME)`)
		} else if r.at[role] < 0 && role != id && role <= lon {
			return found, fmt.Errorf("the header has no column for %q (name it under \"columns\", as in columns: {%[1]s: NAME})", Roles[role])
		}
	}
	r.header, r.width, r.dateGiven = slices.Clone(r.row), len(cells), columns["date"] != ""
	r.useTime(r.at[timeOfDay], names)
	r.isMMSI = r.ship == "" && strings.Contains(names[r.at[id]], "mmsi")
	r.cadastre = slices.Contains(names, "basedatetime")
	r.types, r.message, r.speed, r.course = nil, firstOf(names, messageNames), -1, -1
	for at, name := range names {
		if at == r.message || slices.Contains(typeNames, name) {
			r.types = append(r.types, at)
		}
	}
	if o.Motion {
		r.speed, r.course = firstOf(names, speedNames), firstOf(names, courseNames)
	}
	r.danish = bytes.HasPrefix(bytes.ToLower(bytes.TrimSpace(cells[0])), []byte("# timestamp"))
	return found, err
}

// useTime makes a column the time.
func (r *Reader) useTime(at int, names []string) {
	if r.at[timeOfDay], r.at[date] = at, r.dateAt; at == r.dateAt {
		r.at[date] = -1
	}
	r.apart = r.dateGiven || strings.HasPrefix(names[at], "time") && !strings.HasPrefix(names[at], "timestamp")
	r.last = slices.Max(r.at[:x])
}
