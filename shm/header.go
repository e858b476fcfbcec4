package shm

import _ "embed" // for the header

// CHeader is tidelock.h, with which a program in C takes one side of a device's
// segment or of the control segment.
//
//go:embed tidelock.h
var CHeader string
