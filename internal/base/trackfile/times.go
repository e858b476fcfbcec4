package trackfile

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// times reads a file's. Rows come in runs of one date and often of one time, so it remembers the last.
type times struct {
	order, unit string
	told        bool // the order is the user's

	dates     *calendar              // unless nil, it gets every numeric date
	surveying bool                   // such a date is only collected, and reads as the epoch
	settle    func() (string, error) // unless nil, it finds the order by reading ahead
	unseen    bool                   // nobody can read ahead, so even a year's place is in doubt

	lastText, lastDate string
	lastTime, midnight time.Duration
	undated            bool // the last was a time of day alone
}

var (
	clock = regexp.MustCompile(`(?i)^(?:(.*?)(?:[\s,_]+|T))??(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?[\s\x{202f}]*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d):?(\d\d)?)?(?:\s*utc)?$`)
	// Danish and Finnish spreadsheets put points in a time of day.
	pointed = regexp.MustCompile(`^(.*\d \d{1,2})\.(\d\d)(?:\.(\d\d))?$`)
	// basic is ISO 8601 without punctuation. As milliseconds, its twelve digits would be in 1976.
	basic = regexp.MustCompile(`^((?:19|20)\d\d)(\d\d)(\d\d)[-_T ]?(\d\d):?(\d\d)(?::?(\d\d))?((?:[.,]\d+)?(?:Z|[-+][\d:]+)?)$`)
	// asFileName has no colons, which a file's name cannot have.
	asFileName = regexp.MustCompile(`^(\d{4}[-_]\d\d[-_]\d\d)[_T ](\d\d)[-_]?(\d\d)[-_]?(\d\d)Z?$`)
	parts      = regexp.MustCompile(`\d+|\pL+`)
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
	if numberErr == nil && !strings.Contains(text, "_") && (v < 19e10 || t.unit != "" || !basic.MatchString(text)) {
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
	case t.unit == "" && v >= 1e17: // nanoseconds, as pandas counts
		v /= 1e9
	case t.unit == "" && v >= 1e14:
		v /= 1e6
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
	} else if m := asFileName.FindStringSubmatch(text); m != nil {
		text = m[1] + " " + strings.Join(m[2:], ":")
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
