package warning

import (
	"slices"
	"strings"
)

var doubts = []string{"saturated", "no_value", "few_answers", "resent", "unasked", "can_queue", "can_lost", "rejected", "echo", "shared_port"}

// Doubts reports whether w says that what a device was sent, or what it answered, may not be what it seems.
func (w Warning) Doubts() bool { return slices.Contains(doubts, w.Code) }

// Lasts reports whether w also concerns a later run that uses the rig runs of the one that gave it.
func (w Warning) Lasts() bool { return w.Doubts() || w.Code == "check_failed" }

const inherited = "in the run that played some of these encounters: "

// Inherited returns w as such a later run gives it.
func (w Warning) Inherited() Warning { return Warning{w.Code, inherited + w.Original().Message} }

// Original returns w as it was first given.
func (w Warning) Original() Warning { return Warning{w.Code, strings.TrimPrefix(w.Message, inherited)} }
