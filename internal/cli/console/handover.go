package console

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/encounter"
)

// HandoverLine words the beginning or the end of a handover. The rig's answers are provisional, so it tells of no detonation.
func HandoverLine(h encounter.Handover) string {
	switch {
	case h.Fault != "":
		return fmt.Sprintf("%10s  #%d %s ✗ %s", "", h.Number, h.Mine, h.Fault)
	case h.Play == nil:
		ships := slices.Compact(slices.Clone(h.Ships))
		if len(ships) > 4 {
			ships = append(ships[:3], fmt.Sprintf("%d more", len(ships)-3))
		}
		line := fmt.Sprintf("%10s  #%d %s → %s, with %s", Clock(h.Start), h.Number, h.Mine, strings.TrimSpace("rig "+h.Rig), strings.Join(ships, ", "))
		switch {
		case h.Repeat:
			line += " (a repeat)"
		case h.Unused:
			line += " (played ahead, and not needed)"
		}
		return line
	}
	line := fmt.Sprintf("%10s  #%d %s ← core, %s on the rig", Clock(h.Start+h.Play.End), h.Number, h.Mine, Plural(len(h.Play.Actuations), "actuation"))
	if h.Play.Suspect != "" {
		line += " (suspect)"
	}
	return line
}

// DetonationLine words a detonation that has been committed.
func DetonationLine(c encounter.Confirmation) string {
	return fmt.Sprintf("%10s  #%d %s detonated under %s", Clock(c.Time), c.Encounter, c.Mine, c.Ship)
}
