package trackfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
)

// failedCell is what a spreadsheet saves for a value that it cannot show or compute.
var failedCell = regexp.MustCompile(`^#(#{3,}|N/A|[A-Z/0]+[!?])[,;|\t]`)

// next returns the next report, or io.EOF.
func (r *Reader) next() (Report, error) {
	for {
		if err := r.readRow(true); err != nil {
			return Report{}, err
		}
		remark := r.row[0] == '#' && !failedCell.Match(r.row)
		if remark && r.at[id] != 0 { // else it may be a ship named #1
			continue
		}
		report, err := r.current()
		if err == nil || !remark && !bytes.Equal(bytes.TrimPrefix(r.row, []byte("\ufeff")), r.header) { // files are often joined whole
			return report, err
		}
	}
}

func (r *Reader) current() (Report, error) {
	cells := r.split()
	for len(cells) > r.width && len(bytes.TrimSpace(cells[len(cells)-1])) == 0 {
		cells = cells[:len(cells)-1]
	}
	report, err := r.report(len(cells))
	if err != nil {
		err = rowError{r.errorf("%w", err)}
	}
	return report, err
}

func (r *Reader) report(cells int) (p Report, err error) {
	switch {
	case r.open || r.stray:
		return p, errors.New("a quote is not closed")
	case cells > r.width:
		return p, fmt.Errorf("%d cells under a header of %d (a cell with %q in it needs quotes)", cells, r.width, r.separator)
	case cells <= r.last:
		return p, fmt.Errorf("%d cells under a header of %d", cells, r.width)
	case r.cut && cells == r.last+1 && cells < r.width:
		return p, errors.New("the file ends within this row (delete it, or copy the file again)")
	}
	p = Report{Line: r.line, Degrees: r.degrees}
	if p.ID, err = r.identity(); err != nil {
		return p, err
	}
	if p.Time, err = r.when(); err != nil {
		if p.NoTime = isMissing(r.cell(timeOfDay)) && r.row[0] != '#'; p.NoTime {
			err = nil
		}
		return p, err
	}
	r.describe(&p)
	var plainNorth, plainEast bool
	p.North, plainNorth = plainDecimal(r.cells[r.at[lat]])
	if p.East, plainEast = plainDecimal(r.cells[r.at[lon]]); !plainNorth || !plainEast || !r.degrees {
		north, east := r.cell(lat), r.cell(lon)
		if p.NoFix = isMissing(north) || isMissing(east); p.NoFix {
			return p, nil
		}
		if p.North, err = r.numbers.parse(north, r.degrees, r.separator, "NS"); err == nil {
			p.East, err = r.numbers.parse(east, r.degrees, r.separator, "EW")
		}
	}
	switch {
	case err != nil:
	case !r.degrees && max(math.Abs(p.East), math.Abs(p.North)) > 1e8:
		err = fmt.Errorf("x %g, y %g is more than 100,000 km from the origin", p.East, p.North)
	case !r.degrees:
	case p.North == 91 || p.East == 181:
		p.NoFix = true
	case !onEarth(p.North, p.East):
		err = fmt.Errorf("latitude %g, longitude %g is %w (if the columns are swapped, name them under \"columns\")", p.North, p.East, errNowhere)
	}
	return p, err
}

var errNowhere = errors.New("no place on Earth")

func onEarth(lat, lon float64) bool { return math.Abs(lat) <= 90 && lon >= -180 && lon <= 360 }

// isMissing reports whether a cell is how some program writes that it has no value.
func isMissing(text string) bool {
	if text != "" && (len(text) > len("<null>") || text[len(text)-1] >= '0' && text[len(text)-1] <= '9') {
		return false
	}
	return slices.Contains([]string{"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "<null>", "none", "nil", `\n`, "-", "--", "?", "."}, strings.ToLower(text))
}

func (r *Reader) id() string {
	if r.ship != "" {
		return r.ship
	}
	return r.cell(id)
}

func (r *Reader) identity() (name string, err error) {
	if r.lastName != "" && (r.ship != "" || string(r.cells[r.at[id]]) == r.lastID) {
		return r.lastName, nil
	}
	r.lastID = r.id()
	name, err = identity(r.lastID)
	r.lastName = name
	return name, err
}

// describe says what sent a report, and how that moves.
func (r *Reader) describe(p *Report) {
	sender := unknownKind
	for _, at := range r.types {
		if at >= len(r.cells) {
			continue
		}
		k, known := r.kinds[string(r.cells[at])]
		if isMessage := at == r.message; !known || isMessage {
			if k = kindOf(string(r.cells[at]), isMessage); len(r.kinds) < 1000 && !isMessage {
				r.kinds[string(r.cells[at])] = k
			}
		}
		sender = max(sender, k)
	}
	p.NotShip = sender == stationKind || isStationNumber(p.ID, r.isMMSI && sender != shipKind)
	if r.speed < 0 || max(r.speed, r.course) >= len(r.cells) {
		return
	}
	course := math.NaN()
	if r.course >= 0 {
		course = looseNumber(string(r.cells[r.course]))
	}
	if course < 0 && r.cadastre { // it has read the twelve bits with a sign
		course += 409.6
	}
	p.setMotion(looseNumber(string(r.cells[r.speed])), course)
}

var (
	clockAlone = regexp.MustCompile(`^(\d{1,2}:|\d{1,2}\.\d\d\.\d\d$)`)
	thousands  = regexp.MustCompile(`^[1-9]\d{0,2}([.,]\d{3})+$`)
)

// when reads the row's time. One that is only a time of day takes the row's date.
func (r *Reader) when() (time.Duration, error) {
	text := r.cell(timeOfDay)
	switch {
	case r.at[date] >= 0 && (r.apart && len(text) < len("1593518400") || clockAlone.MatchString(text)):
		text = r.cell(date) + " " + text
	case len(text) > 4 && (text[len(text)-4] == '.' || text[len(text)-4] == ',') && thousands.MatchString(text):
		v, err := r.numbers.parse(text, false, r.separator, "")
		if err != nil {
			return 0, err
		}
		return r.times.number(text, v)
	}
	return r.times.parse(text)
}

var grouped = regexp.MustCompile(`^\d{1,3}([,.'\p{Zs}]\d{3}){2}$`)

// identity undoes what a spreadsheet does to a number that is a name, where it can.
func identity(text string) (string, error) {
	if quoted, is := strings.CutPrefix(text, `="`); is {
		text = strings.TrimSuffix(quoted, `"`)
	}
	digits := strings.TrimLeftFunc(text, func(c rune) bool { return c >= '0' && c <= '9' })
	switch whole := text[:len(text)-len(digits)]; {
	case text == "" || len(text) > 100 || strings.ContainsFunc(digits, unicode.IsControl):
		return "", fmt.Errorf("%.120q is no id: one has 1 to 100 bytes, and no control character", text)
	case whole == "" || digits == "":
	case grouped.MatchString(text):
		return strings.Map(func(r rune) rune {
			if unicode.IsDigit(r) {
				return r
			}
			return -1
		}, text), nil
	case len(digits) > 1 && strings.ContainsAny(digits[:1], ".,") && strings.Trim(digits[1:], "0") == "" && len(digits) != 4:
		return whole, nil
	case len(whole) == 1 && strings.ContainsAny(digits[:1], ".,") && strings.Contains(strings.ToUpper(digits), "E+"):
		return "", fmt.Errorf("the id %q has lost digits in a spreadsheet (format that column as text)", text)
	}
	return text, nil
}
