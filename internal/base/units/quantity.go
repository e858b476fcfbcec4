package units

import (
	"fmt"
	"strconv"
	"strings"
)

// Quantity reads a number of any kind: plain, hexadecimal, true or false, or a time, length or speed, which becomes SI.
func Quantity(text string) (float64, error) {
	plain := strings.ToLower(strings.TrimSpace(text))
	if v, is := map[string]float64{"true": 1, "on": 1, "yes": 1, "false": 0, "off": 0, "no": 0}[plain]; is {
		return v, nil
	}
	if digits, hex := strings.CutPrefix(plain, "0x"); hex {
		if v, err := strconv.ParseUint(digits, 16, 53); err == nil {
			return float64(v), nil
		}
	}
	v, err := Number(text)
	if err == nil {
		return v, nil
	}
	if d, err := Duration(text); err == nil { // by whole nanoseconds, so that 300ms equals the time of that frame
		return float64(d) / 1e9, nil
	}
	for _, d := range []dimension{duration, length, speed} {
		if v, err := d.parse(text); err == nil && !strings.HasSuffix(plain, "nm") { // that may be newton metres
			return v, nil
		}
	}
	if strings.Contains(text, ",") {
		return 0, err
	}
	return 0, fmt.Errorf("%q is not a finite number, alone or with the unit of a time, a length or a speed", text)
}
