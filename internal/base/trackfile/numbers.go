package trackfile

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// numbers reads a file's, which all have one decimal mark.
type numbers struct {
	mark byte // once it is known
	told bool
}

var (
	tidyNumber  = strings.NewReplacer("−", "-", " ", "", "\u00a0", "", "\u202f", "", "'", "", "°", "")
	tidyDegrees = strings.NewReplacer("−", "-", ",", ".")
)

// parse reads a coordinate. One in degrees may have a letter of signs, such as "NS", for its sign.
func (n *numbers) parse(text string, degrees bool, separator byte, signs string) (float64, error) {
	if v, err := strconv.ParseFloat(text, 64); err == nil && v-v == 0 && degrees && !strings.ContainsAny(text, "xX_") {
		return v, nil
	}
	digits, sign := text, 1.0
	if degrees { // spaces and marks within would be minutes, not thousands
		upper := strings.ToUpper(text)
		if digits = strings.Trim(upper, signs+" °"); strings.Contains(upper, signs[1:]) && len(digits) < len(upper) && !strings.Contains(digits, signs[1:]) {
			sign, digits = -1, strings.TrimLeft(digits, "-−") // -74 W is still west
		}
		if n.mark == 0 && strings.Contains(digits, ",") {
			n.mark = ','
		}
		digits = tidyDegrees.Replace(digits)
	} else {
		digits = tidyNumber.Replace(digits)
		if err := n.learn(digits, separator); err != nil {
			return 0, err
		}
		if n.mark == ',' {
			digits = strings.ReplaceAll(strings.ReplaceAll(digits, ".", ""), ",", ".")
		} else {
			digits = strings.ReplaceAll(digits, ",", "")
		}
	}
	v, err := strconv.ParseFloat(digits, 64)
	if err != nil || v-v != 0 || strings.ContainsAny(digits, "xX_") {
		return 0, fmt.Errorf("%q is not a finite decimal number", text)
	}
	return sign * v, nil
}

// learn finds the decimal mark from a number in metres, or says that it cannot be told.
func (n *numbers) learn(digits string, separator byte) error {
	at := strings.LastIndexAny(digits, ".,")
	if at < 0 {
		return nil
	}
	last, whole := digits[at], strings.TrimLeft(digits[:at], "+-")
	other := '.' + ',' - last
	// 1,234 may be a thousand or so, but not 1234,567 or 0,123 or 1,23.
	groups := len(digits)-at == 4 && whole != "" && whole[0] != '0' && (len(whole) <= 3 || strings.IndexByte(whole, last) >= 0)
	mark := last
	switch {
	case !groups || n.mark == last:
	case strings.IndexByte(whole, last) >= 0, n.mark == other && (n.told || last == ','):
		mark = other
	case n.mark == other, last == ',' && separator != ';':
		return fmt.Errorf("%q may have a decimal mark or a separator of thousands (set decimal: point or decimal: comma)", digits)
	}
	if n.mark != 0 && n.mark != mark {
		return fmt.Errorf("%q has another decimal mark than the numbers before it, or than \"decimal\" says", digits)
	}
	n.mark = mark
	return nil
}

// looseNumber reads a value that no result needs, and is NaN if that fails.
func looseNumber(text string) float64 {
	v, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

// plainDecimal reads a number such as -74.05 as ParseFloat does, but faster. Its digits and its power of ten are both exact, so the quotient is rounded once.
func plainDecimal(text []byte) (v float64, ok bool) {
	digits, negative := bytes.CutPrefix(text, []byte("-"))
	if len(digits) == 0 || len(digits) > 15 || digits[0] == '.' {
		return 0, false
	}
	whole, scale, fraction := int64(0), int64(1), false
	for _, b := range digits {
		switch {
		case b == '.' && !fraction:
			fraction = true
		case b < '0' || b > '9':
			return 0, false
		default:
			if whole = 10*whole + int64(b-'0'); fraction {
				scale *= 10
			}
		}
	}
	if v = float64(whole) / float64(scale); negative {
		v = -v
	}
	return v, true
}
