// Package fom holds the federation's object model: the XML module, the names
// in it, and the encodings of its few data types.
package fom

import (
	_ "embed" // for the module
	"encoding/binary"
	"math"
	"time"
	"unicode/utf16"
)

// Module is the FOM, in the format of IEEE 1516.2-2010.
//
//go:embed tidelock.xml
var Module []byte

// Lookahead is that of both federates. No outcome depends on it.
const Lookahead = time.Microsecond

// Object and interaction classes.
const (
	ShipClass = "HLAobjectRoot.Platform.Dynamic_Platform"
	MineClass = "HLAobjectRoot.Platform.Mine"

	EncounterDetected  = "HLAinteractionRoot.Encounter_Detected"
	EncounterComplete  = "HLAinteractionRoot.Encounter_Complete"
	ChangeHeading      = "HLAinteractionRoot.Change_Heading"
	ChangeSpeed        = "HLAinteractionRoot.Change_Speed"
	ShipCountFired     = "HLAinteractionRoot.Ship_Count_Fired"
	DetonationOccurred = "HLAinteractionRoot.Detonation_Occurred"
	RigQuery           = "HLAinteractionRoot.Rig_Query"
	RigReport          = "HLAinteractionRoot.Rig_Report"
)

// Classes of the standard's management object model.
const (
	FederateClass   = "HLAobjectRoot.HLAmanager.HLAfederate"
	FederationClass = "HLAobjectRoot.HLAmanager.HLAfederation"
)

// Attributes.
const (
	ObjectType     = "Object_Type"
	X              = "x_position"
	Y              = "y_position"
	Z              = "z_position"
	Speed          = "speed"
	Heading        = "heading"
	ShipCount      = "ship_count"
	EncounterRange = "encounter_range"
	ActuationRange = "actuation_range"
)

// Parameters.
const (
	Mine          = "Mine"
	Ship          = "Ship"
	Time          = "Time"
	Encounter     = "Encounter"
	CompleteUntil = "Complete_Until"
	Revision      = "Revision"
	NewHeading    = "New_Heading"
	NewSpeed      = "New_Speed"
	Reason        = "Reason"
	Detail        = "Detail"
	EntryTime     = "Entry_Time"
	ClosestTime   = "Closest_Time"
	ClosestRange  = "Closest_Range"
)

// Values of the parameter Reason.
const (
	Done     = "done"
	Declined = "declined"
	Stopped  = "stopped"
	Fault    = "fault"
)

// Float encodes an HLAfloat64BE.
func Float(v float64) []byte { return binary.BigEndian.AppendUint64(nil, math.Float64bits(v)) }

// Count encodes an HLAinteger32BE.
func Count(v int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(v)) }

// Nanos encodes a time as an HLAinteger64BE.
func Nanos(t time.Duration) []byte { return binary.BigEndian.AppendUint64(nil, uint64(t)) }

// Text encodes an HLAunicodeString.
func Text(s string) []byte {
	units := utf16.Encode([]rune(s))
	b := Count(len(units))
	for _, u := range units {
		b = binary.BigEndian.AppendUint16(b, u)
	}
	return b
}

// AsFloat decodes what Float makes. It gives def for any other bytes, and for
// a value that is not finite.
func AsFloat(b []byte, def float64) float64 {
	if len(b) == 8 {
		if v := math.Float64frombits(binary.BigEndian.Uint64(b)); v-v == 0 {
			return v
		}
	}
	return def
}

// AsCount decodes what Count makes, or gives def.
func AsCount(b []byte, def int) int {
	if len(b) != 4 {
		return def
	}
	return int(int32(binary.BigEndian.Uint32(b)))
}

// AsNanos decodes what Nanos makes, or gives def.
func AsNanos(b []byte, def time.Duration) time.Duration {
	if len(b) != 8 {
		return def
	}
	return time.Duration(binary.BigEndian.Uint64(b))
}

// AsText decodes what Text makes, or gives "".
func AsText(b []byte) string {
	if len(b) < 4 {
		return ""
	}
	n := AsCount(b[:4], 0)
	if n < 0 || len(b) < 4+2*n {
		return ""
	}
	units := make([]uint16, n)
	for i := range units {
		units[i] = binary.BigEndian.Uint16(b[4+2*i:])
	}
	return string(utf16.Decode(units))
}
