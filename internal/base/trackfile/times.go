package trackfile

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	dayFirst   = "day_first"
	monthFirst = "month_first"
)

// A VagueDate is one that reads with the day first or with the month first.
type VagueDate struct{ date string }

func (v *VagueDate) Error() string {
	return fmt.Sprintf("%q may have the day or the month first (set date_order: day_first or date_order: month_first)", v.date)
}

// times reads a file's. Rows come in runs of one date and often of one time, so it remembers the last.
type times struct {
	order, unit string

	lastText, lastDate string
	lastTime, midnight time.Duration
	undated            bool // the last was a time of day alone
}

var (
	clock = regexp.MustCompile(`(?i)^(?:(.*?)(?:[\s,]+|T))??(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?[\s\x{202f}]*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d):?(\d\d)?)?(?:\s*utc)?$`)
	// Danish and Finnish spreadsheets put points in a time of day.
	pointed = regexp.MustCompile(`^(.*\d \d{1,2})\.(\d\d)(?:\.(\d\d))?$`)
	// basic is ISO 8601 without punctuation. As milliseconds, its twelve digits would be in 1976.
	basic = regexp.MustCompile(`^((?:19|20)\d\d)(\d\d)(\d\d)[T ]?(\d\d):?(\d\d)(?::?(\d\d))?((?:[.,]\d+)?(?:Z|[-+][\d:]+)?)$`)
	parts = regexp.MustCompile(`\d+|\pL+`)

	months = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec")
)

func (t *times) parse(text string) (at time.Duration, err error) {
	if text == t.lastText && text != "" {
		return t.lastTime, nil
	}
	if n := len(t.lastDate); n > 0 && len(text) == n+9 && text[:n] == t.lastDate && text[n+3] == ':' && text[n+6] == ':' {
		if at, ok := timeOfDayAt(text[n+1:n+3], text[n+4:n+6], text[n+7:]); ok && (text[n] == 'T' || text[n] == ' ') {
			return t.midnight + at, nil
		}
	}
	v, numberErr := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if numberErr == nil && (v < 19e10 || t.unit != "" || !basic.MatchString(text)) {
		at, err = t.number(text, v)
	} else {
		at, err = t.written(text)
	}
	if err == nil {
		t.lastText, t.lastTime = text, at
	}
	return at, err
}

func timeOfDayAt(hour, minute, second string) (time.Duration, bool) {
	h, err1 := strconv.ParseUint(hour, 10, 8)
	m, err2 := strconv.ParseUint(minute, 10, 8)
	s, err3 := strconv.ParseUint(second, 10, 8)
	return time.Duration(h*3600+m*60+s) * time.Second, err1 == nil && err2 == nil && err3 == nil && m < 60 && s <= 60 && (h < 24 || h*3600+m*60+s == 86400)
}

func (t *times) number(text string, v float64) (time.Duration, error) {
	_, fraction, _ := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
	switch {
	case strings.ContainsAny(text, "eE") && v >= 1e9 && len(fraction) < 13:
		return 0, fmt.Errorf("the time %q has lost digits in a spreadsheet", text)
	case t.unit == "days":
		v = math.Round((v-25569)*86400e3) / 1e3 // spreadsheets count from 1899-12-30
	case t.unit == "ms", t.unit == "" && v >= 1e11: // as seconds, that would be after the year 5000
		v /= 1e3
	case t.unit == "" && t.lastText == "" && v > 30000 && v < 80000:
		return 0, fmt.Errorf("%q may be seconds or a spreadsheet's date (set time_unit: s or time_unit: days)", text)
	}
	if !(math.Abs(v) < 7e9) {
		return 0, fmt.Errorf("%q is not a time before the year 2190", text)
	}
	return time.Duration(math.Round(v*1e6)) * time.Microsecond, nil
}

func (t *times) written(text string) (time.Duration, error) {
	bad := fmt.Errorf("%.60q is not a time such as 2020-06-30T12:00:00, 30/06/2020 12:00:00 or 1593518400", text)
	if m := basic.FindStringSubmatch(text); m != nil {
		text = fmt.Sprintf("%s-%s-%s %s:%s:%s%s", m[1], m[2], m[3], m[4], m[5], cmp.Or(m[6], "00"), m[7])
	} else if m := pointed.FindStringSubmatch(text); m != nil {
		text = m[1] + ":" + m[2] + ":" + cmp.Or(m[3], "00")
	}
	m := clock.FindStringSubmatch(text)
	switch {
	case m != nil:
	case len(text) > 10:
		return 0, bad
	case strings.Contains(text, ":"):
		return 0, fmt.Errorf("%w (has a spreadsheet cut off the date and the hour?)", bad)
	default: // a spreadsheet writes midnight as the bare date
		m = []string{text, text, "0", "0", "", "", "", "", "", ""}
	}
	at, ok := timeOfDayAt(m[2], m[3], "0"+m[4])
	fraction, _ := strconv.Atoi((m[5] + "000000000")[:9]) // digits, by the pattern
	if m[6] != "" {
		ok = ok && at >= time.Hour && at < 13*time.Hour
		if at %= 12 * time.Hour; strings.EqualFold(m[6], "p") {
			at += 12 * time.Hour
		}
	}
	if offset, valid := timeOfDayAt("0"+m[8], "0"+m[9], "0"); m[7] == "-" {
		at, ok = at+offset, ok && valid
	} else {
		at, ok = at-offset, ok && valid
	}
	if !ok {
		return 0, bad
	}
	if m[1] == "" {
		if t.undated && t.unit == "" && (at-t.lastTime).Abs() > 12*time.Hour {
			return 0, fmt.Errorf("%q has no date, and midnight may lie between it and %q (name the date under \"columns\", or set time_unit: s if all are of one day)", text, t.lastText)
		}
		t.undated = true
		return at + time.Duration(fraction), nil
	}
	if m[1] != t.lastDate {
		midnight, err := t.date(m[1], bad)
		if err != nil {
			return 0, err
		}
		t.lastDate, t.midnight = m[1], midnight
	}
	return t.midnight + at + time.Duration(fraction), nil
}

func (t *times) date(text string, bad error) (time.Duration, error) {
	var n []int
	words, month := parts.FindAllString(text, -1), 0
	for _, word := range words {
		if v, err := strconv.Atoi(word); err == nil {
			n = append(n, v)
		} else if len(word) >= 3 && month == 0 { // else a weekday
			month = slices.Index(months, strings.ToLower(word[:3])) + 1
		}
	}
	var year, dayOfMonth int
	switch {
	case month > 0 && len(n) == 2 && n[0] > 31:
		year, dayOfMonth = n[0], n[1]
	case month > 0 && len(n) == 2:
		dayOfMonth, year = n[0], n[1]
	case month > 0 || len(n) != 3:
		return 0, bad
	case n[0] > 31:
		year, month, dayOfMonth = n[0], n[1], n[2]
	default:
		switch {
		case t.order != "" || n[0] == n[1]:
		case n[0] > 12 || n[1] <= 12 && strings.Contains(text, "."): // nobody writes the month first with points
			t.order = dayFirst
		case n[1] > 12:
			t.order = monthFirst
		default:
			return 0, &VagueDate{text}
		}
		if dayOfMonth, month, year = n[0], n[1], n[2]; t.order == monthFirst {
			dayOfMonth, month = month, dayOfMonth
		}
	}
	if year < 100 {
		year += 2000
	}
	midnight := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	if year < 1900 || year > 2190 || midnight.Day() != dayOfMonth || int(midnight.Month()) != month {
		return 0, fmt.Errorf("%q is no date from 1900 to 2190, in the order that the file or date_order has", text)
	}
	return time.Duration(midnight.UnixNano()), nil
}
