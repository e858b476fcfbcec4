package console

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/encounter"
)

// HandoverLine words the beginning or the end of a handover.
func HandoverLine(h encounter.Handover) string {
	switch {
	case h.Fault != "":
		return fmt.Sprintf("%10s  #%d %s ✗ %s", "", h.Number, h.Mine, h.Fault)
	case h.Play == nil:
		ships := slices.Compact(slices.Clone(h.Ships))
		if len(ships) > 4 {
			ships = append(ships[:3], fmt.Sprintf("%d more", len(ships)-3))
		}
		return fmt.Sprintf("%10s  #%d %s → rig, with %s", Clock(h.Start), h.Number, h.Mine, strings.Join(ships, ", "))
	}
	line := fmt.Sprintf("%10s  #%d %s ← core, %s", Clock(h.Start+h.Play.End), h.Number, h.Mine, Plural(len(h.Play.Actuations), "actuation"))
	if h.Play.Suspect != "" {
		line += " (suspect)"
	}
	if len(h.Play.Actuations) == h.Count {
		return line + ", detonated under " + h.Ships[h.Play.Actuations[h.Count-1].Visit]
	}
	return line + fmt.Sprintf(", %d more to detonate", h.Count-len(h.Play.Actuations))
}
