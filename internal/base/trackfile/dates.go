package trackfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	dayFirst   = "day_first"
	monthFirst = "month_first"
	yearFirst  = "year_first"

	day = 24 * time.Hour
	// maxDates is how many different dates are enough to judge their order.
	maxDates = 400
)

// DateOrders lists the values of Options.DateOrder.
var DateOrders = []string{dayFirst, monthFirst, yearFirst}

var months = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec")

// An orderError says that the order of a date's numbers is unknown, or is not the one that was given.
type orderError struct{ error }

// A numericDate is three numbers, of which the first may be a day.
type numericDate struct {
	text  string
	n     [3]int
	short bool // all have two digits, so the year may come first
}

func midnightOf(year, month, dayOfMonth int) (time.Duration, bool) {
	if year < 100 {
		year += 2000
	}
	t := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	return time.Duration(t.UnixNano()), year >= 1900 && year <= 2190 && t.Day() == dayOfMonth && int(t.Month()) == month
}

func (d numericDate) in(order string) (time.Duration, bool) {
	switch order {
	case monthFirst:
		return midnightOf(d.n[2], d.n[0], d.n[1])
	case yearFirst:
		return midnightOf(d.n[0], d.n[1], d.n[2])
	}
	return midnightOf(d.n[2], d.n[1], d.n[0])
}

// A calendar holds a file's numeric dates, to find out their order.
type calendar struct {
	dates   []numericDate
	others  bool // there are dates in other forms too
	settled bool // no further date would change the order
}

func (c *calendar) add(d numericDate) {
	if len(c.dates) < maxDates && !slices.ContainsFunc(c.dates, func(e numericDate) bool { return e.n == d.n }) {
		c.dates = append(c.dates, d)
		c.settled = len(c.candidates()) == 1 && (!d.short || len(c.dates) > 2)
	}
}

// span returns the time from the first date to the last in some order, if all are dates in it.
func (c *calendar) span(order string) (time.Duration, bool) {
	var all []time.Duration
	for _, d := range c.dates {
		at, valid := d.in(order)
		if !valid || order == yearFirst && !d.short {
			return 0, false
		}
		all = append(all, at)
	}
	return slices.Max(all) - slices.Min(all), true
}

// candidates returns the orders that fit. A day that is read as a year makes a file last for years.
func (c *calendar) candidates() (orders []string) {
	shortest, spans := 400*day, map[string]time.Duration{}
	for _, order := range DateOrders {
		span, valid := c.span(order)
		if order == monthFirst && len(orders) > 0 && strings.Contains(c.dates[0].text, ".") {
			continue // nobody writes the month first with points
		}
		if valid {
			orders, spans[order] = append(orders, order), span
		}
		if valid && order != yearFirst {
			shortest = min(shortest, span)
		}
	}
	span, valid := spans[yearFirst]
	switch {
	case !valid || len(orders) == 1:
	case span < 300*day && shortest > 300*day:
		return []string{yearFirst}
	case span > shortest || !strings.Contains(c.dates[0].text, "-"):
		return orders[:len(orders)-1]
	}
	return orders
}

// order returns the order of all dates, or says that it cannot be told.
func (c *calendar) order(matters bool) (string, error) {
	if len(c.dates) == 0 {
		return dayFirst, nil
	}
	orders := c.candidates()
	if len(orders) == 0 { // some date is wrong, and its row will say so
		c.dates = c.dates[:len(c.dates)-1]
		return c.order(matters)
	}
	differs := slices.ContainsFunc(c.dates, func(d numericDate) bool {
		first, _ := d.in(orders[0])
		return slices.ContainsFunc(orders, func(order string) bool { at, _ := d.in(order); return at != first })
	})
	if differs && (matters || c.others || len(c.dates) > 1) {
		return "", vague(c.dates[0].text, orders)
	}
	return orders[0], nil // all on one day, whichever it is
}

func vague(date string, orders []string) error {
	parts := strings.ReplaceAll(strings.Join(orders, " or the "), "_first", "")
	return orderError{fmt.Errorf("%q may have the %s first (set date_order: %s)", date, parts, strings.Join(orders, " or date_order: "))}
}

// contradiction says so if dates that lie far apart in the given order follow each other in another.
// That is certain if the reports, which last so long in the given order, then only run over one midnight.
func (c *calendar) contradiction(given string, lasts time.Duration) (doubt string, certain bool) {
	if given == "" || len(c.dates) < 2 {
		return "", false
	}
	span, valid := c.span(given)
	for _, order := range DateOrders {
		if other, fits := c.span(order); valid && fits && span > 27*day && other < time.Duration(len(c.dates)+1)*day {
			return fmt.Sprintf("with date_order: %s, dates such as %q and %q span %d days, but they follow each other with date_order: %s",
				given, c.dates[0].text, c.dates[1].text, span/day, order), lasts-span+other < day/2
		}
	}
	return "", false
}

func (t *times) date(text string, bad error) (time.Duration, error) {
	var n []int
	month, short := 0, true
	for _, word := range parts.FindAllString(text, -1) {
		if v, err := strconv.Atoi(word); err == nil {
			n, short = append(n, v), short && len(word) == 2
		} else if len(word) >= 3 && month == 0 { // else a weekday
			month = slices.Index(months, strings.ToLower(word[:3])) + 1
		}
	}
	var at time.Duration
	var valid bool
	switch {
	case month > 0 && len(n) == 2 && n[0] > 31:
		at, valid = midnightOf(n[0], month, n[1])
	case month > 0 && len(n) == 2:
		at, valid = midnightOf(n[1], month, n[0])
	case month == 0 && len(n) == 1 && len(text) == len("20200630"):
		at, valid = midnightOf(n[0]/10000, n[0]/100%100, n[0]%100)
	case month > 0 || len(n) != 3:
		return 0, bad
	case n[0] > 31:
		at, valid = midnightOf(n[0], n[1], n[2])
	default:
		return t.numeric(numericDate{text, [3]int(n), short})
	}
	if !valid {
		return 0, fmt.Errorf("%q is no date from 1900 to 2190", text)
	}
	if t.dates != nil {
		t.dates.others = true
	}
	return at, nil
}

func (t *times) numeric(d numericDate) (time.Duration, error) {
	if t.dates != nil {
		t.dates.add(d)
	}
	if t.surveying {
		return 0, nil
	}
	if t.order == "" {
		if err := t.findOrder(d); err != nil {
			return 0, err
		}
	}
	at, valid := d.in(t.order)
	if valid {
		return at, nil
	}
	if fitting := (&calendar{dates: []numericDate{d}}).candidates(); t.told && fitting != nil {
		return 0, orderError{fmt.Errorf("%q is no date with date_order: %s (it is one with date_order: %s)", d.text, t.order, fitting[0])}
	}
	return 0, fmt.Errorf("%q is no date from 1900 to 2190, in the order of the dates before it", d.text)
}

// findOrder looks ahead if it can, and else goes by one date. It leaves the order open if that date is the same in all.
func (t *times) findOrder(d numericDate) (err error) {
	d.short = d.short && (t.settle != nil || t.unseen) // a table of signals counts from its first row
	alone := &calendar{dates: []numericDate{d}}
	orders := alone.candidates()
	switch {
	case len(orders) == 0:
	case t.settle != nil && (len(orders) > 1 || d.short):
		t.order, err = t.settle()
	case len(orders) == 1:
		t.order = orders[0]
	default:
		_, err = alone.order(true)
	}
	return err
}
