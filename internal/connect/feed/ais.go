package feed

import (
	"errors"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/trackfile"
)

var (
	errNoPosition = errors.New("the sentence is no position report")
	errMalformed  = errors.New("the sentence is malformed")
)

// decodeAIS reads a position report of ITU-R M.1371 from a sentence, between its "!" and its "*".
// A report's place lies in its first sentence, so the rest are not needed.
func decodeAIS(sentence string) (trackfile.Report, error) {
	fields := strings.Split(sentence, ",")
	switch {
	case !strings.HasSuffix(fields[0], "VDM") && !strings.HasSuffix(fields[0], "VDO"):
		return trackfile.Report{}, errNoPosition
	case len(fields) < 7 || fields[5] == "":
		return trackfile.Report{}, errMalformed
	case fields[2] != "1":
		return trackfile.Report{}, errNoPosition
	}
	// Each character carries six bits, the first of them highest.
	payload, short := fields[5], false
	bits := func(from, n int) (v int64) {
		for i := from; i < from+n; i++ {
			if short = short || i/6 >= len(payload); short {
				return 0
			}
			six := payload[i/6] - '0'
			if short = six > 39 && six < 48 || six > 71; six > 39 {
				six -= 8
			}
			v = v<<1 | int64(six>>(5-i%6)&1)
		}
		return v
	}
	degrees := func(from, n int) float64 { return float64(bits(from, n)<<(64-n)>>(64-n)) / 600_000 }
	var at int
	switch bits(0, 6) {
	case 1, 2, 3:
		at = 61
	case 18, 19:
		at = 57
	default:
		return trackfile.Report{}, errNoPosition
	}
	r := trackfile.Report{ID: strconv.FormatInt(bits(8, 30), 10), East: degrees(at, 28), North: degrees(at+28, 27), Degrees: true}
	if r.NoFix = r.North > 90 || r.North < -90 || r.East > 180 || r.East < -180; short {
		return r, errMalformed
	}
	return r, nil
}
