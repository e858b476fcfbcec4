// Package units reads quantities such as 150m, 12 kn and 1h30min.
// A bare number is SI, and the case of a unit does not matter.
package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// MaxDuration bounds every time, so that sums of two never overflow.
const MaxDuration = 100 * 365 * 24 * time.Hour

const knot = 1852.0 / 3600

type dimension struct {
	name  string
	usual string
	scale map[string]float64
}

var (
	number = dimension{"plain number", "no unit", nil}
	length = dimension{"length", "m, km, nmi, ft or yd", map[string]float64{
		"mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3, "nmi": 1852, "nm": 1852, "ft": 0.3048, "yd": 0.9144,
	}}
	speed = dimension{"speed", "kn, m/s or km/h", map[string]float64{
		"m/s": 1, "km/h": 1 / 3.6, "kn": knot, "kt": knot, "kts": knot, "knot": knot, "knots": knot,
	}}
	duration = dimension{"time", "us, ms, s, min, h or d", map[string]float64{
		"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86400,
	}}

	quantity = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)[\s\p{Zs}]*(\D*)$`)
	compound = regexp.MustCompile(`^(\d+) ?(d|h|min|m) ?(\d[\d.]* ?[a-z].*)$`)
)

func (d dimension) parse(text string) (float64, error) {
	plain := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(text)), "−", "-")
	if v, err := strconv.ParseFloat(plain, 64); err == nil && v-v == 0 && !strings.ContainsAny(plain, "x_") {
		return v, nil
	}
	m := quantity.FindStringSubmatch(plain)
	if m == nil {
		if strings.Contains(text, ",") {
			return 0, fmt.Errorf("%q is not a %s: write a decimal point, and no separator between thousands", text, d.name)
		}
		return 0, fmt.Errorf("%q is not a %s: expected a finite number with %s", text, d.name, d.usual)
	}
	scale, known := d.scale[m[2]]
	if !known && m[2] != "" {
		return 0, fmt.Errorf("%q: %q is not a unit for a %s (use %s)", text, m[2], d.name, d.usual)
	}
	v, err := strconv.ParseFloat(m[1], 64)
	if err != nil || math.IsInf(v*scale, 0) {
		return 0, fmt.Errorf("%q is too large", text)
	}
	return v * scale, nil
}

// Number reads a finite number without a unit.
func Number(text string) (float64, error) { return number.parse(text) }

// Length reads a length, in metres.
func Length(text string) (float64, error) { return length.parse(text) }

// Speed reads a speed, in metres a second.
func Speed(text string) (float64, error) { return speed.parse(text) }

// Duration reads a time that is not negative. Alone, "m" is a length; within
// a compound such as 1h30m it can only mean minutes.
func Duration(text string) (time.Duration, error) {
	var whole float64
	rest := text
	for {
		m := compound.FindStringSubmatch(strings.ToLower(strings.TrimSpace(rest)))
		if m == nil {
			break
		}
		part, err := duration.parse(m[1] + spellMinutes(m[2]))
		if err != nil {
			return 0, err
		}
		whole, rest = whole+part, spellMinutes(m[3])
	}
	last, err := duration.parse(rest)
	switch {
	case err != nil:
		return 0, err
	case last < 0:
		return 0, fmt.Errorf("%q is negative", text)
	case whole+last > MaxDuration.Seconds():
		return 0, fmt.Errorf("%q is longer than 100 years", text)
	}
	return Seconds(whole + last), nil
}

func spellMinutes(s string) string {
	if strings.HasSuffix(s, "m") {
		return s + "in"
	}
	return s
}

// Seconds converts seconds to the nearest nanosecond.
func Seconds(s float64) time.Duration { return time.Duration(math.Round(s * 1e9)) }

// Frame reads the period of an executive.
func Frame(text string) (time.Duration, error) {
	d, err := Duration(text)
	if err == nil && (d < 10*time.Microsecond || d > 10*time.Second) {
		err = fmt.Errorf("%q is not between 10us and 10s", text)
	}
	return d, err
}
