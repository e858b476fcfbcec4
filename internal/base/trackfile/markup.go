package trackfile

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

const maxDepth = 200

// An element is an XML element that is open.
type element struct {
	tag  string
	name string // the text of its child "name"
}

// A markup is a GPX or KML file that is being read.
type markup struct {
	*drawing
	open []element
	line int
	text []byte

	points []point  // of the open track
	whens  []string // of the open KML track, which lists its times apart
	begun  int      // how many of the points belong to earlier parts of that track
	mark   point    // the open waypoint, or placemark with a point
	marks  []mark
}

// A mark is a single point with a time. Some programs write a track as a folder of them.
type mark struct {
	point
	name, folder string
}

func (r *reading) markup() error {
	m := &markup{drawing: r.drawing()}
	d := xml.NewDecoder(r.in)
	d.Entity, d.Strict = xml.HTMLEntity, false
	d.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // it is UTF-8 by now
	for {
		token, err := d.Token()
		if syntax, is := errors.AsType[*xml.SyntaxError](err); is {
			return fmt.Errorf("%s:%d: %s (is the file cut short?)", r.name, syntax.Line, syntax.Msg)
		} else if errors.Is(err, io.EOF) {
			return m.finish()
		} else if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		m.line, _ = d.InputPos()
		switch t := token.(type) {
		case xml.StartElement:
			err = m.begin(t)
		case xml.CharData:
			m.text = append(m.text, t...)
		case xml.EndElement:
			err = m.end()
		}
		if err != nil {
			return err
		}
	}
}

func (m *markup) begin(t xml.StartElement) error {
	tag := t.Name.Local
	switch {
	case len(m.open) == 0 && tag != "gpx" && tag != "kml":
		return fmt.Errorf("%s:%d: this XML is neither GPX nor KML: it begins with <%s>", m.name, m.line, tag)
	case len(m.open) == maxDepth:
		return fmt.Errorf("%s:%d: elements are nested deeper than the limit of %d", m.name, m.line, maxDepth)
	}
	m.open, m.text = append(m.open, element{tag: tag}), m.text[:0]
	if tag == "trkpt" || tag == "rtept" || tag == "Placemark" {
		m.mark = point{line: m.line}
		for _, a := range t.Attr {
			switch a.Name.Local {
			case "lat":
				m.mark.lat = strings.TrimSpace(a.Value)
			case "lon":
				m.mark.lon = strings.TrimSpace(a.Value)
			}
		}
	}
	return nil
}

func (m *markup) end() error {
	closed, text := m.open[len(m.open)-1], strings.TrimSpace(string(m.text))
	if m.open, m.text = m.open[:len(m.open)-1], m.text[:0]; len(m.open) == 0 {
		return nil
	}
	parent := &m.open[len(m.open)-1]
	place := func(separators string) point {
		parts := append(strings.FieldsFunc(text, func(c rune) bool { return strings.ContainsRune(separators, c) }), "", "")
		return point{m.line, m.mark.when, strings.TrimSpace(parts[0]), strings.TrimSpace(parts[1])}
	}
	switch parent.tag + "/" + closed.tag {
	case parent.tag + "/name":
		parent.name = text
	case "trkpt/time", "rtept/time", "TimeStamp/when", "TimeSpan/begin":
		m.mark.when = text
	case "trkseg/trkpt", "trk/trkpt":
		m.points = append(m.points, m.mark)
	case "rte/rtept": // a route is a plan, even with times
		m.untimed++
	case "Track/when":
		m.whens = append(m.whens, text)
	case "Track/coord":
		m.points = append(m.points, place(" ,\t\n"))
	case "Point/coordinates":
		m.mark = place(",")
	case "LineString/coordinates":
		m.untimed += len(strings.Fields(text))
	case parent.tag + "/Track":
		part := m.points[m.begun:]
		if len(m.whens) != len(part) {
			return fmt.Errorf("%s:%d: the track has %d times for %d places", m.name, m.line, len(m.whens), len(part))
		}
		for i := range part {
			part[i].when = m.whens[i]
		}
		m.whens, m.begun = nil, len(m.points)
	case "gpx/trk", parent.tag + "/Placemark":
		points := m.points
		if m.points, m.begun = nil, 0; points != nil {
			return m.track(cmp.Or(closed.name, parent.name), points)
		} else if m.mark.when != "" && m.mark.lon != "" {
			m.marks = append(m.marks, mark{m.mark, closed.name, m.folder()})
		}
	}
	return nil
}

// folder names the open folders, since one named "Points" is often within one that has the track's name.
func (m *markup) folder() string {
	var names []string
	for _, e := range m.open {
		if e.tag == "Folder" && e.name != "" {
			names = append(names, e.name)
		}
	}
	return strings.Join(names[max(len(names)-2, 0):], " ")
}

// finish takes the single points, if the file has no track. They are grouped by their names if those repeat, and else by folder.
func (m *markup) finish() error {
	if m.timed > 0 && m.marks != nil {
		m.Note(fmt.Sprintf("%d single points are left out, since the file has tracks", len(m.marks)))
		m.marks = nil
	}
	named := map[string]bool{}
	for _, p := range m.marks {
		named[p.name] = true
	}
	byName := len(named) < len(m.marks) && !named[""]
	if !byName && m.marks != nil {
		m.Note("its points do not name their ships, so those of each folder count as one ship")
	}
	var names []string
	groups := map[string][]point{}
	for _, p := range m.marks {
		name := p.folder
		if byName {
			name = p.name
		}
		if groups[name] == nil {
			names = append(names, name)
		}
		groups[name] = append(groups[name], p.point)
	}
	for _, name := range names {
		if err := m.track(name, groups[name]); err != nil {
			return err
		}
	}
	return m.drawing.finish("<time> in each <trkpt> of GPX; in KML, a <gx:Track> or a <TimeStamp> for each point")
}
