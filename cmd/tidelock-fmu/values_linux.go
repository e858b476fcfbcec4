package main

import (
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/tidelock/tidelock/internal/base/fmi"
)

// An accessor has the memory through which variables are read and set.
type accessor struct {
	scratch    []uint64 // room for the largest array
	reference  uint32
	references []uint32 // of the real scalars, which are read in one call
	places     []int
	reals      []float64
}

func isReal(v *fmi.Variable) bool { return v.Size == 0 && (v.Type == "Real" || v.Type == "Float64") }

func (l *library) planReads() {
	largest := 1
	for _, v := range slices.Concat(l.Read, l.Write, l.Start) {
		largest = max(largest, v.Size)
	}
	l.scratch = make([]uint64, largest)
	for i := range l.Read {
		if isReal(&l.Read[i]) {
			l.references, l.places, l.reals = append(l.references, l.Read[i].Reference), append(l.places, i), append(l.reals, 0)
		}
	}
}

// access gets or sets a whole variable, through scratch.
func (l *library) access(verb string, v *fmi.Variable) error {
	l.reference = v.Reference
	return l.call(verb+v.Type, uintptr(unsafe.Pointer(&l.reference)), 1, uintptr(unsafe.Pointer(&l.scratch[0])), uintptr(max(v.Size, 1)))
}

func (l *library) read(values []float64) error {
	if n := uintptr(len(l.reals)); n > 0 {
		name := "GetFloat64"
		if l.Description.Version == 2 {
			name = "GetReal"
		}
		if err := l.call(name, uintptr(unsafe.Pointer(&l.references[0])), n, uintptr(unsafe.Pointer(&l.reals[0])), n); err != nil {
			return err
		}
	}
	for i, place := range l.places {
		values[place] = l.reals[i]
	}
	var held *fmi.Variable // the array in scratch
	for i := range l.Read {
		v := &l.Read[i]
		if isReal(v) {
			continue
		}
		if held == nil || held.Reference != v.Reference || held.Type != v.Type {
			if err := l.access("Get", v); err != nil {
				return err
			}
		}
		held, values[i] = v, l.element(v, nil)
	}
	return nil
}

func (l *library) set(variables []fmi.Variable, values []float64) error {
	for i := range variables {
		v := &variables[i]
		if math.IsNaN(values[i]) {
			return fmt.Errorf("was given NaN for %s", v.Name)
		}
		if v.Size > 1 { // the other elements stay
			if err := l.access("Get", v); err != nil {
				return err
			}
		}
		l.element(v, &values[i])
		if err := l.access("Set", v); err != nil {
			return err
		}
	}
	return nil
}

// element returns a variable's value in scratch, after setting it to what is given, if anything is.
func (l *library) element(v *fmi.Variable, given *float64) float64 {
	at := unsafe.Pointer(&l.scratch[0])
	switch v.Type {
	case "Real", "Float64":
		return exchange[float64](at, v.Index, given)
	case "Float32":
		return exchange[float32](at, v.Index, given)
	case "Boolean":
		if given != nil && *given != 0 {
			given = new(1.0)
		}
		if l.Description.Version == 2 {
			return min(math.Abs(exchange[int32](at, v.Index, given)), 1)
		}
		return min(exchange[uint8](at, v.Index, given), 1)
	case "Int8":
		return exchange[int8](at, v.Index, whole(given, math.MinInt8, math.MaxInt8))
	case "UInt8":
		return exchange[uint8](at, v.Index, whole(given, 0, math.MaxUint8))
	case "Int16":
		return exchange[int16](at, v.Index, whole(given, math.MinInt16, math.MaxInt16))
	case "UInt16":
		return exchange[uint16](at, v.Index, whole(given, 0, math.MaxUint16))
	case "UInt32":
		return exchange[uint32](at, v.Index, whole(given, 0, math.MaxUint32))
	case "Int64":
		return exchange[int64](at, v.Index, whole(given, -1<<62, 1<<62))
	case "UInt64":
		return exchange[uint64](at, v.Index, whole(given, 0, 1<<63))
	}
	return exchange[int32](at, v.Index, whole(given, math.MinInt32, math.MaxInt32))
}

// whole rounds a value, and keeps it within its type.
func whole(v *float64, lowest, highest float64) *float64 {
	if v != nil {
		*v = min(max(math.Round(*v), lowest), highest)
	}
	return v
}

func exchange[T float32 | float64 | int8 | uint8 | int16 | uint16 | int32 | uint32 | int64 | uint64](array unsafe.Pointer, index int, given *float64) float64 {
	element := &unsafe.Slice((*T)(array), index+1)[index]
	if given != nil {
		*element = T(*given)
	}
	return float64(*element)
}
