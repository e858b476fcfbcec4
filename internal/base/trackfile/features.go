package trackfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A geoJSON is a file of features that is being read: a collection, a list, or one after the other.
type geoJSON struct {
	*drawing
	text    lineCounter
	decoder *json.Decoder
	timeKey string // the property that the points' times have been found in
	noted   bool
}

// A lineCounter knows the line of any offset that has been read, asked in rising order.
type lineCounter struct {
	io.Reader
	unseen []byte
	offset int64
	lines  int
}

func (c *lineCounter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	for i, b := range p[:n] {
		if b == '\x1e' { // before each text of a sequence
			p[i] = ' '
		}
	}
	c.unseen = append(c.unseen, p[:n]...)
	return n, err
}

func (c *lineCounter) lineAt(offset int64) int {
	n := max(min(int(offset-c.offset), len(c.unseen)), 0)
	c.lines, c.unseen, c.offset = c.lines+bytes.Count(c.unseen[:n], []byte("\n")), c.unseen[n:], c.offset+int64(n)
	return c.lines + 1
}

func (r *reading) features() error {
	g := &geoJSON{drawing: r.drawing(), text: lineCounter{Reader: r.in}}
	g.decoder = json.NewDecoder(&g.text)
	g.decoder.UseNumber()
	for {
		token, err := g.decoder.Token()
		if errors.Is(err, io.EOF) {
			return g.finish(`GeoJSON: points with a property such as "time", or lines with a list such as "coordTimes"`)
		} else if err != nil {
			return g.broken(err)
		}
		if err := g.value(token, 0); err != nil {
			return err
		}
	}
}

func (g *geoJSON) line() int { return g.text.lineAt(g.decoder.InputOffset()) }

func (g *geoJSON) broken(err error) error {
	return fmt.Errorf("%s:%d: this is not GeoJSON, or it is cut short: %w", g.name, g.line(), err)
}

// value reads the list or the object that a token has opened, a feature at a time.
func (g *geoJSON) value(opening json.Token, depth int) error {
	if opening != json.Delim('[') && opening != json.Delim('{') || depth > maxDepth {
		return g.broken(errors.New("a feature is wanted here"))
	}
	line, members := g.line(), map[string]any{}
	for g.decoder.More() {
		token, err := g.decoder.Token()
		key, _ := token.(string)
		if key == "features" {
			token, err = g.decoder.Token()
		}
		if err != nil {
			return g.broken(err)
		}
		if opening == json.Delim('[') || key == "features" {
			if err := g.value(token, depth+1); err != nil {
				return err
			}
			continue
		}
		var v any
		if err := g.decoder.Decode(&v); err != nil {
			return g.broken(err)
		}
		if members[key] = v; key == "crs" && v != nil && !inDegrees.MatchString(fmt.Sprint(v)) {
			return fmt.Errorf("%s:%d: its \"crs\" is not longitude and latitude (save it in WGS 84)", g.name, g.line())
		}
	}
	if _, err := g.decoder.Token(); err != nil {
		return g.broken(err)
	}
	return g.feature(line, members)
}

var (
	inDegrees = regexp.MustCompile(`CRS:?8[34]|\b(4326|4269|4258|4979)\b`)
	listNames = []string{"coordtimes", "times", "timestamps", "datetimes", "time", "timestamp", "datetime"}
)

// textOf words a number or a string. Anything else is no value.
func textOf(v any) string {
	switch v := v.(type) {
	case string:
		return strings.TrimSpace(v)
	case json.Number:
		return string(v)
	}
	return ""
}

// flatten returns the values in nested lists, or with places the innermost lists.
func flatten(v any, places bool) (all []any) {
	list, isList := v.([]any)
	if !isList {
		return []any{v}
	}
	for _, item := range list {
		if _, nested := item.([]any); places && !nested {
			return []any{v}
		}
		all = append(all, flatten(item, places)...)
	}
	return all
}

// properties are a feature's, by their names without case or punctuation.
type properties map[string]any

func (p properties) add(from any) {
	members, _ := from.(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(members)) {
		p[plain(name)] = members[name]
	}
}

// first returns the first of these properties that has a value, and its name.
func (p properties) first(names []string) (name, text string) {
	for _, name := range names {
		if text := textOf(p[name]); text != "" {
			return name, text
		}
	}
	return "", ""
}

func (g *geoJSON) names(role int, usual []string) []string {
	if given := g.Columns[Roles[role]]; given != "" {
		return []string{plain(given)}
	}
	return usual
}

func (g *geoJSON) feature(line int, members map[string]any) error {
	shape, _ := members["temporalGeometry"].(map[string]any) // of OGC's moving features
	p := properties{}
	if p.add(shape); shape == nil {
		shape, _ = members["geometry"].(map[string]any)
	}
	p.add(members["properties"])
	p.add(p["coordinateproperties"])
	var points []point
	for _, place := range flatten(shape["coordinates"], true) {
		at, _ := place.([]any)
		at = append(at, nil, nil, nil, nil)
		points = append(points, point{line, textOf(at[3]), textOf(at[0]), textOf(at[1])})
	}
	idName, name := p.first(g.names(id, usual[id]))
	switch kind := textOf(shape["type"]); {
	case name == "" && g.Columns["id"] != "" && kind != "":
		return g.pass(Report{}, g.errorAt(line, fmt.Errorf("the feature has no property %q", g.Columns["id"])), true)
	case kind == "Point" && len(points) == 1, shape == nil && members["properties"] != nil && members["type"] == "Feature":
		if own := textOf(members["id"]); name == "" && (len(own) == 9 || strings.Trim(own, "0123456789") != "") { // else it counts the features
			name = own
		}
		return g.point(append(points, point{line: line})[0], p, name, idName == "mmsi")
	case !strings.HasSuffix(kind, "LineString") && kind != "MultiPoint" && kind != "MovingPoint":
		return nil
	}
	for _, key := range g.names(timeOfDay, listNames) {
		if list, is := p[key].([]any); is {
			whens := flatten(list, false)
			if len(whens) != len(points) {
				return g.pass(Report{}, g.errorAt(line, fmt.Errorf("the line has %d times for %d places", len(whens), len(points))), true)
			}
			for i := range points {
				points[i].when = textOf(whens[i])
			}
			break
		}
	}
	return g.track(cmp.Or(name, textOf(members["id"])), points)
}

func (g *geoJSON) point(at point, p properties, name string, isMMSI bool) error {
	when, err := g.pointTime(p)
	if err != nil {
		return fmt.Errorf("%s:%d: %w", g.name, at.line, err)
	}
	at.when = cmp.Or(when, at.when)
	r, err := g.report(at)
	if name == "" && g.Ship == "" && !g.noted && !r.NoTime {
		g.noted = true
		g.Note(`points without an id count as one ship (if a property names them, give it under "columns")`)
	}
	if name == "" || g.Ship != "" {
		r.ID = g.title("")
	} else if err == nil {
		if r.ID, err = identity(name); err != nil {
			err = g.errorAt(at.line, err)
		}
	}
	sender := unknownKind
	for _, key := range slices.Concat(typeNames, messageNames) {
		sender = max(sender, kindOf(textOf(p[key]), slices.Contains(messageNames, key)))
	}
	r.NotShip = sender == stationKind || isStationNumber(r.ID, isMMSI && sender != shipKind)
	_, speed := p.first(speedNames)
	_, course := p.first(courseNames)
	r.setMotion(looseNumber(speed), looseNumber(course))
	return g.pass(r, err, true)
}

// pointTime returns a point's time. The first point that has one settles which property that is.
func (g *geoJSON) pointTime(p properties) (string, error) {
	if g.timeKey = cmp.Or(g.timeKey, plain(g.Columns["time"])); g.timeKey != "" {
		return textOf(p[g.timeKey]), nil
	}
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(p)), func(name string) bool { return !mayBeTime(name) })
	for _, names := range [][]string{usual[timeOfDay], others} {
		var found time.Duration
		for _, name := range names {
			t := times{unit: g.TimeUnit, surveying: true}
			at, err := t.parse(textOf(p[name]))
			switch {
			case err != nil || !dated(at) && t.lastDate == "":
			case g.timeKey == "":
				g.timeKey, found = name, at
			case ((at - found) % (15 * time.Minute)).Abs() > time.Minute: // zones are whole quarters of an hour apart
				return "", fmt.Errorf(`the properties %q and %q may each be the time, and they disagree (choose under "columns", as in columns: {time: %[1]s})`, g.timeKey, name)
			}
		}
		if g.timeKey != "" {
			return textOf(p[g.timeKey]), nil
		}
	}
	g.timeKey, _ = p.first(usual[timeOfDay])
	return textOf(p[g.timeKey]), nil
}
