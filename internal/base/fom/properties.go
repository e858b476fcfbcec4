package fom

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
)

// ShipType returns the Object_Type of a ship: "ship", and then each of its properties as "; NAME=VALUE".
// They travel there so that the object model stays as other federates know it.
func ShipType(properties map[string]float64) string {
	text := "ship"
	for _, name := range slices.Sorted(maps.Keys(properties)) {
		text += "; " + name + "=" + strconv.FormatFloat(properties[name], 'g', -1, 64)
	}
	return text
}

// MaxShipType is how many characters of that reach the executive.
const MaxShipType = 380

// Property reads one property from an encoded Object_Type, or returns def. It does not allocate.
func Property(objectType []byte, name string, def float64) float64 {
	var room [MaxShipType]byte
	text := room[:0]
	for i := 5; i < len(objectType) && len(text) < len(room); i += 2 { // a count, and then UTF-16 with the high byte first
		text = append(text, objectType[i])
	}
	for rest, more := text, true; more; {
		var part []byte
		part, rest, more = bytes.Cut(rest, []byte("; "))
		if key, value, _ := bytes.Cut(part, []byte("=")); string(key) == name && len(value) <= 32 {
			if v, err := strconv.ParseFloat(string(value), 64); err == nil {
				return v
			}
		}
	}
	return def
}
