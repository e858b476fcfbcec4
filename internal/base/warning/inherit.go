package warning

import (
	"slices"
	"strings"
)

var doubts = []string{"saturated", "no_value", "few_answers", "resent", "unasked", "can_queue", "can_lost", "rejected", "echo", "shared_port"}

// Doubts reports whether w says that what a device was sent, or what it answered, may not be what it seems.
func (w Warning) Doubts() bool { return slices.Contains(doubts, w.Code) }

// Lasting returns those of a run's warnings that also concern whoever uses its rig runs. It reuses all.
func Lasting(all []Warning) []Warning {
	return slices.DeleteFunc(all, func(w Warning) bool { return !w.Doubts() && w.Code != "check_failed" })
}

const inherited = "in the run that played some of these encounters: "

// Inherited returns w as a later run gives it, which uses those rig runs.
func (w Warning) Inherited() Warning { return Warning{w.Code, inherited + w.Original().Message} }

// Original returns w as it was first given.
func (w Warning) Original() Warning { return Warning{w.Code, strings.TrimPrefix(w.Message, inherited)} }
