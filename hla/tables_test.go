package hla

import (
	"fmt"
	"testing"
	"time"
)

func TestTheUnitOfTimeIsReadFromItsTable(t *testing.T) {
	module := func(dataType, semantics string) Module {
		return Module{Name: semantics, Text: fmt.Appendf(nil, `<objectModel><time><timeStamp><dataType>%s</dataType><semantics>%s</semantics></timeStamp></time>
			<dataTypes><all><simpleData name="Tick" representation="HLAinteger64BE" units="millisecond (ms)"/></all></dataTypes></objectModel>`, dataType, semantics)}
	}
	for _, c := range []struct {
		dataType, semantics string
		want                Time
	}{
		{"HLAinteger64Time", "Microseconds since the beginning of the federation execution.", time.Microsecond},
		{"HLAinteger64Time", "Time in us", time.Microsecond}, {"HLAinteger64Time", "1 µs per tick", time.Microsecond},
		{"HLAinteger64Time", "Nanoseconds.", time.Nanosecond}, {"HLAinteger64Time", "Whole seconds since 1970", time.Second},
		{"HLAinteger64Time", "Milli-seconds, without leap seconds", time.Millisecond}, {"Tick", "NA", time.Millisecond},
		{"HLAinteger64Time", "Steps of 100 ns", 0}, {"HLAinteger64Time", "Tenths of seconds", 0},
		{"HLAinteger64Time", "It tells us the status", 0}, {"HLAfloat64Time", "Seconds", 0},
	} {
		m, _ := Merge(module(c.dataType, c.semantics))
		if got, err := m.TimeUnit(); got != c.want || err != nil {
			t.Errorf("%s, %q: %v, %v; want %v", c.dataType, c.semantics, got, err, c.want)
		}
	}
	m, _ := Merge(module("Tick", "a"), module("HLAinteger64Time", "microseconds"))
	if _, err := m.TimeUnit(); err == nil {
		t.Error("modules that disagree give no error")
	}
}
