package scenario

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/textfile"
	"github.com/tidelock/tidelock/internal/units"
)

// The columns of a track file, by their names in lower case.
var columnNames = [...][]string{
	{"mmsi", "id"},
	{"basedatetime", "base_date_time", "timestamp", "time"},
	{"lat", "latitude"},
	{"lon", "longitude"},
}

// readTracks passes on each report of a CSV file, timed from the Unix epoch.
func (l *loader) readTracks(path string, report func(id string, fix Fix)) error {
	file, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	rows := csv.NewReader(file)
	rows.ReuseRecord = true
	header, err := rows.Read()
	if err != nil {
		return fmt.Errorf("%s:1: no header: %w", path, err)
	}
	var at [len(columnNames)]int
	for i, names := range columnNames {
		at[i] = slices.IndexFunc(header, func(h string) bool { return slices.Contains(names, strings.ToLower(strings.TrimSpace(h))) })
		if at[i] < 0 {
			return fmt.Errorf("%s:1: no column is named %s", path, strings.Join(names, " or "))
		}
	}
	if l.Origin == nil {
		return fmt.Errorf("%s: places in degrees need the scenario's origin", path)
	}
	skipped := 0
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return fmt.Errorf("%s:%d: %w", path, bad.Line, bad.Err)
		} else if err != nil {
			return textfile.Explain(path, err)
		}
		id := strings.TrimSpace(row[at[0]])
		when, err1 := parseTime(strings.TrimSpace(row[at[1]]))
		lat, err2 := units.Number(row[at[2]])
		lon, err3 := units.Number(row[at[3]])
		switch err = errors.Join(checkName(id), err1, err2, err3); {
		case err != nil:
		case lat == 91 || lon == 181:
			skipped++
		case math.Abs(lat) > 90 || math.Abs(lon) > 180:
			err = fmt.Errorf("latitude %g, longitude %g is no place on Earth", lat, lon)
		default:
			report(id, Fix{when, l.Origin.Project(LatLon{lat, lon})})
		}
		if err != nil {
			line, _ := rows.FieldPos(0)
			return fmt.Errorf("%s:%d: %w", path, line, err)
		}
	}
	if skipped > 0 {
		l.warnf(path, "skipped %d reports that have no fix", skipped)
	}
	return nil
}

func parseTime(text string) (time.Duration, error) {
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02 15:04:05", time.RFC3339} {
		if t, err := time.Parse(layout, text); err == nil && t.Year() >= 1900 && t.Year() < 2200 {
			return time.Duration(t.UnixNano()), nil
		}
	}
	return 0, fmt.Errorf("%q is not a time such as 2020-06-30T12:00:00", text)
}
