package hla

import (
	"cmp"
	"regexp"
	"strings"
	"time"
)

var timeUnits = []struct {
	words *regexp.Regexp
	unit  Time
}{
	{regexp.MustCompile(`(?i)nano[ -]?sec|\b(ns|nsecs?)\b`), time.Nanosecond},
	{regexp.MustCompile(`(?i)micro[ -]?sec|\busecs?\b|(^|[(\[]|\bin )us\b|µs`), time.Microsecond},
	{regexp.MustCompile(`(?i)milli[ -]?sec|\b(ms|msecs?)\b`), time.Millisecond},
	{regexp.MustCompile(`(?i)\b(seconds|secs)\b|^(s|sec|second)$|\(s\)`), time.Second},
}

// fraction matches words that scale a unit, as in "tenths of seconds" or "100 ns".
var fraction = regexp.MustCompile(`(?i)(ths|tens|hundreds|thousands) of|(\d0|\b[02-9]|[/.-]\d+) ?((nano|micro|milli)?[ -]?sec|[nuµm]s\b)`)

// unitIn returns the first unit of time that a text names, or 0.
func unitIn(text string) (unit Time) {
	first := len(text)
	for _, u := range timeUnits {
		if at := u.words.FindStringIndex(text); at != nil && at[0] < first {
			first, unit = at[0], u.unit
		}
	}
	if fraction.MatchString(text) {
		return 0
	}
	return unit
}

// TimeUnit returns what integer time counts, as the table of time representations
// says in its semantics or by its data type's units. It is 0 if no module says,
// and an error if two disagree.
func (m *Model) TimeUnit() (unit Time, err error) {
	var said *element
	for _, e := range m.times {
		name, units := e.get("dataType"), ""
		if t := m.types[name]; t != nil {
			if units = t.source.get("units"); t.basic().float {
				continue
			}
		}
		its := cmp.Or(unitIn(units), unitIn(e.get("semantics")), unitIn(name))
		if its != 0 && unit != 0 && its != unit {
			return 0, e.errorf("time counts in steps of %v here, but of %v at %s", its, unit, said.where())
		}
		if its != 0 {
			unit, said = its, e
		}
	}
	return unit, nil
}

// Switch returns the setting of a row in the table of switches, such as autoProvide:
// "true", "false" or a resign action. It is "" if no module has the row.
func (m *Model) Switch(name string) string {
	for _, e := range m.switches {
		if e.tag == name {
			return strings.NewReplacer("Enabled", "true", "Disabled", "false", "1", "true", "0", "false").Replace(cmp.Or(e.get("isEnabled"), e.get("resignAction"), e.text, "false"))
		}
	}
	return ""
}
