package trackfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// sampleSize is how many bytes of rows are looked at, to choose among columns.
const sampleSize = 128 << 10

var (
	likeTime   = regexp.MustCompile(`time|date|stamp|epoch|utc|received|^ts$|^dt`)
	unlikeTime = regexp.MustCompile(`^et[ad]|et[ad]$|zone|arriv|depart`)
)

func mayBeTime(name string) bool { return likeTime.MatchString(name) && !unlikeTime.MatchString(name) }

// dated reports whether a time is one of the calendar, and no count of seconds from some start.
func dated(at time.Duration) bool { return at > 20*365*day }

// A candidate is a column that might be the time, with its values in the first rows.
type candidate struct {
	at     int
	usual  bool            // its name is one of the usual
	values []time.Duration // by row; unread where the cell is no time
	read   int
	dated  bool // with a date and a time of day
	small  bool // whole seconds below 64, as AIS gives the second of the minute
	stuck  bool // it mostly stays the same while a ship moves
}

const unread = time.Duration(math.MinInt64)

// chooseTime settles which column is the time, by the values in the first rows.
func (r *Reader) chooseTime(names []string, note func(string)) error {
	var all []*candidate
	for _, name := range usual[timeOfDay] {
		if at := slices.Index(names, name); at >= 0 {
			all = append(all, &candidate{at: at, usual: true})
		}
	}
	for at, name := range names {
		if mayBeTime(name) && !slices.Contains(usual[timeOfDay], name) {
			all = append(all, &candidate{at: at, usual: at == r.at[timeOfDay] && slices.Contains(usual[date], name)})
		}
	}
	if len(all) == 1 && all[0].usual {
		return nil
	}
	header := func(c *candidate) string { return strings.Trim(r.names[c.at], "# ") }
	first := all[slices.IndexFunc(all, func(c *candidate) bool { return c.at == r.at[timeOfDay] })]
	rows := r.sample(all, names)
	pool := best(all, names, rows)
	switch {
	case pool == nil && (first.usual || rows == 0):
		return nil // its rows will say what is wrong
	case pool == nil:
		return r.errorf(`no column is known to hold the time (name it under "columns", as in columns: {time: %s})`, header(first))
	}
	for _, other := range pool[1:] {
		switch apart := disagreement(pool[0], other); {
		case apart > time.Minute:
			return r.errorf(`the columns %q and %q may each be the time, and they disagree (choose under "columns", as in columns: {time: %[1]s})`, header(pool[0]), header(other))
		case apart > time.Second:
			note(fmt.Sprintf(`the time is taken from %q; %q differs from it by up to %.0f s (choose under "columns")`, header(pool[0]), header(other), apart.Seconds()))
		}
	}
	if first.usual && pool[0] != first && first.read > 0 && !slices.Contains(usual[date], names[first.at]) {
		note(fmt.Sprintf(`the time is taken from %q, since the values of %q are not the reports' times (choose under "columns")`, header(pool[0]), header(first)))
	}
	r.useTime(pool[0].at, names)
	return nil
}

// sample reads the candidates' values in the rows that have come, and returns how many there are.
func (r *Reader) sample(all []*candidate, names []string) (rows int) {
	size := sampleSize
	if r.live {
		size = r.awaitLine()
	}
	text, err := r.in.Peek(size)
	if err == nil {
		text = text[:bytes.LastIndexByte(text, '\n')+1]
	}
	for _, c := range all {
		s := &Reader{in: bufio.NewReaderSize(bytes.NewReader(text), len(text)+1), layout: r.layout, numbers: r.numbers, patient: true}
		s.times = times{unit: r.times.unit, surveying: true}
		if s.useTime(c.at, names); s.times.unit == "" {
			s.times.lastText = "none" // a number that may be a spreadsheet's date is still a time
		}
		c.examine(s)
		rows = max(rows, len(c.values))
	}
	return rows
}

// awaitLine returns how much of a stream has come, once that is a line at least.
func (r *Reader) awaitLine() int {
	for {
		head, _ := r.in.Peek(r.in.Buffered())
		if bytes.IndexByte(head, '\n') >= 0 {
			return len(head)
		} else if _, err := r.in.Peek(len(head) + 1); err != nil {
			return len(head) + 1
		}
	}
}

func (c *candidate) examine(s *Reader) {
	type sighting struct {
		at    time.Duration
		place string
	}
	last := map[string]sighting{}
	var moves, still, withDate, withHour int
	for c.small = true; !errors.Is(s.readRow(false), io.EOF); {
		if len(s.row) == 0 || s.row[0] == '#' || len(s.split()) <= s.last {
			continue
		}
		s.times.undated = false
		at, err := s.when()
		if c.values = append(c.values, unread); err != nil {
			continue
		}
		c.values[len(c.values)-1], c.read = at, c.read+1
		text := s.cell(timeOfDay)
		c.small = c.small && len(text) <= len("63.0") && at%time.Second == 0 && at >= 0 && at < 64*time.Second
		if !s.times.undated && (dated(at) || s.times.lastDate != "") {
			withDate++
		}
		if at%day != 0 || len(text) > len("2020-06-30") || !strings.ContainsAny(text, "-/.") {
			withHour++
		}
		now := sighting{at, s.cell(lat) + " " + s.cell(lon)}
		if before, seen := last[s.id()]; seen && before.place != now.place {
			if moves++; before.at == at {
				still++
			}
		}
		last[s.id()] = now
	}
	c.dated, c.stuck = 2*withDate > c.read && withHour > 0, 2*still > moves || withDate > 0 && withHour == 0
}

// best returns the candidates that their values speak for, those with the usual names first.
func best(all []*candidate, names []string, rows int) []*candidate {
	readable := func(c *candidate) bool { return c.read > 0 && 2*c.read >= rows }
	anyDated := slices.ContainsFunc(all, func(c *candidate) bool { return readable(c) && c.dated })
	var known, others []*candidate
	for _, c := range all {
		name := names[c.at]
		ofMinute := c.small && anyDated && (strings.Contains(name, "stamp") || name == "seconds" || !slices.IsSorted(c.values))
		switch {
		case !readable(c) || ofMinute || c.stuck:
		case c.usual:
			known = append(known, c)
		case c.dated:
			others = append(others, c)
		}
	}
	switch {
	case known != nil:
		return known
	case others != nil:
		return others
	}
	// Times that have lost their seconds are stuck too, and still better than a second alone.
	if i := slices.IndexFunc(all, func(c *candidate) bool { return readable(c) && c.dated }); i >= 0 {
		return all[i : i+1]
	}
	return nil
}

// disagreement returns how much the difference between two columns varies. Whole days do not count, since dates are not yet read.
func disagreement(a, b *candidate) time.Duration {
	var apart []time.Duration
	for i := range min(len(a.values), len(b.values)) {
		if a.values[i] != unread && b.values[i] != unread {
			apart = append(apart, a.values[i]-b.values[i])
		}
	}
	var low, high time.Duration
	for _, d := range apart {
		d = ((d-apart[0])%day+day+day/2)%day - day/2
		low, high = min(low, d), max(high, d)
	}
	return high - low
}
