package trackfile

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

var (
	errNoPosition = errors.New("the sentence is no position report")
	errMalformed  = errors.New("the sentence is malformed")
)

// An aisLayout says at which bits a type of message has its place, and its speed and course if it has them.
type aisLayout struct{ place, speed, course int }

var aisLayouts = map[int64]aisLayout{
	1: {61, 50, 116}, 2: {61, 50, 116}, 3: {61, 50, 116}, // class A
	18: {57, 46, 112}, 19: {57, 46, 112}, // class B
	4: {place: 79}, 21: {place: 164}, // a base station, and an aid to navigation
}

// decodeAIS reads a position report of ITU-R M.1371 from a sentence, between its "!" and its "*".
// A report's place lies in its first sentence, so the rest are not needed.
func decodeAIS(sentence string) (Report, error) {
	fields := strings.Split(sentence, ",")
	switch {
	case len(fields) < 7 || fields[5] == "":
		return Report{}, errMalformed
	case fields[2] != "1":
		return Report{}, errNoPosition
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
	at, known := aisLayouts[bits(0, 6)]
	if !known {
		return Report{}, errNoPosition
	}
	r := Report{ID: strconv.FormatInt(bits(8, 30), 10), East: degrees(at.place, 28), North: degrees(at.place+28, 27), Degrees: true}
	if r.NoFix = math.Abs(r.North) > 90 || math.Abs(r.East) > 180; short {
		return r, errMalformed
	}
	if r.NotShip = at.speed == 0 || isStationNumber(r.ID, false); at.speed > 0 {
		r.setMotion(float64(bits(at.speed, 10))/10, float64(bits(at.course, 12))/10)
		r.HasSpeed, r.HasCourse = r.HasSpeed && !short, r.HasCourse && !short
	}
	return r, nil
}

// setMotion takes a speed and a course, unless they are AIS's values for "not available".
func (r *Report) setMotion(speed, course float64) {
	r.Speed, r.HasSpeed = speed, speed >= 0 && speed != 102.3 && speed != 102.2 && speed < 1022
	r.Course, r.HasCourse = course, course > -360 && course < 359.95
}

// isStationNumber reports whether an id is the MMSI of something that is no ship, by ITU-R M.585: an aid to
// navigation, a coast station or a distress beacon. Only an id that is known to be an MMSI may have lost two zeros.
func isStationNumber(id string, isMMSI bool) bool {
	country := func(digit byte) bool { return digit >= '2' && digit <= '7' }
	switch {
	case len(id) == 7 && isMMSI && country(id[0]):
	case len(id) != 9:
		return false
	case (id[:2] == "99" || id[:2] == "00") && country(id[2]), id[:3] == "970", id[:3] == "972", id[:3] == "974":
	default:
		return false
	}
	return strings.Trim(id, "0123456789") == ""
}

// stationTypes are the words, without case or punctuation, by which files name things that are no ships.
var stationTypes = map[string]bool{
	"aton": true, "aidtonavigation": true, "aidstonavigation": true, "navigationaid": true, "navaid": true, "virtualaton": true, "buoy": true,
	"basestation": true, "base": true, "coaststation": true, "shorestation": true,
	"sart": true, "aissart": true, "searchandrescuetransponder": true, "manoverboarddevice": true, "emergencypirb": true, "epirb": true,
}

// The names of the columns that may hold such a word, and of those that hold an AIS message's number.
var (
	typeNames    = strings.Fields("typeofmobile mobiletype type shiptype vesseltype class aisclass stationtype targettype transceiverclass")
	messageNames = strings.Fields("msgtype messagetype messageid msgid aismessagetype")
)

// A kind is what a cell says of the sender.
type kind int8

const (
	unknownKind kind = iota
	shipKind
	stationKind
)

func kindOf(text string, isMessageNumber bool) kind {
	switch word := plain(text); {
	case stationTypes[word], isMessageNumber && (word == "4" || word == "21"):
		return stationKind
	case word == "classa" || word == "classb":
		return shipKind
	}
	return unknownKind
}
