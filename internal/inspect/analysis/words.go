package analysis

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// What a cause shares with its effect.
const (
	sameMine = 1 << iota
	sameShip
)

// A rule names the latest earlier event of a kind as a cause.
type rule struct {
	kind   string
	shares int
}

// kinds gives each kind of event its words and its causes. A kind that is not here has neither.
var kinds = map[string]struct {
	words  string
	causes []rule
	minor  bool // timelines leave it out
}{
	"entered":     {"{ship} comes within range of {mine}", []rule{{"steered", sameShip}}, true},
	"turned":      {"{ship} turns near {mine}", []rule{{"entered", sameMine | sameShip}}, true},
	"left":        {"{ship} leaves the range of {mine}", []rule{{"entered", sameMine | sameShip}}, true},
	"arrived":     {"{ship} arrives", nil, true},
	"dispersed":   {"the ships of {ship} go on one by one", nil, true},
	"opened":      {"an encounter opens at {mine}", nil, true},
	"closed":      {"the encounter at {mine} closes", []rule{{"opened", sameMine}}, true},
	"declined":    {"{mine} is left to the model", []rule{{"opened", sameMine}}, false},
	"fell_back":   {"{mine} is left to the model", []rule{{"opened", sameMine}}, false},
	"steered":     {"{ship} changes course", nil, false},
	"actuated":    {"{ship} actuates {mine}, {count} more to detonate", []rule{{"actuated", sameMine}, {"entered", sameMine | sameShip}}, false},
	"detonated":   {"{mine} detonates", []rule{{"actuated", sameMine}}, false},
	"lost":        {"{ship} is lost to {mine}", []rule{{"detonated", sameMine}}, false},
	"footprint":   {"the footprint of {ship} covers {mine}", nil, true},
	"detection":   {"{ship} has an echo of {mine}", []rule{{"footprint", sameMine | sameShip}}, true},
	"track":       {"{ship} holds a track of {mine}", []rule{{"detection", sameMine}}, true},
	"tasked":      {"{ship} is sent to {mine}", []rule{{"track", sameMine}}, false},
	"detected":    {"{ship} detects {mine}", []rule{{"tasked", sameMine | sameShip}}, true},
	"classified":  {"{ship} finds {mine}", []rule{{"detected", sameMine}}, false},
	"neutralised": {"{ship} neutralises {mine}", []rule{{"classified", sameMine}}, false},
}

// Words puts an event in words, and reports whether a timeline should list it.
func Words(e runlog.Event) (text string, notable bool) {
	kind, known := kinds[e.Kind]
	if !known {
		return strings.TrimSpace(e.Kind + ": " + e.Ship + " " + e.Mine), false
	}
	return strings.NewReplacer("{ship}", e.Ship, "{mine}", e.Mine, "{count}", strconv.Itoa(e.Count)).Replace(kind.words), !kind.minor
}

func orderWords(o encounter.Order) string {
	switch o.Kind {
	case encounter.OrderHeading:
		return fmt.Sprintf("the operator orders %s to head %.4g°", o.Ship, o.Value)
	case encounter.OrderSpeed:
		return fmt.Sprintf("the operator orders %s to make %.4g m/s", o.Ship, o.Value)
	}
	return "the operator aborts the encounter"
}

// CommandWords puts an operator's command in words.
func CommandWords(c runlog.Command) string {
	switch c.Action {
	case "speed":
		return fmt.Sprintf("%g× real time", c.Value)
	case "heading":
		return fmt.Sprintf("%s heads %.4g°", c.Ship, c.Value)
	case "ship_speed":
		return fmt.Sprintf("%s makes %.4g m/s", c.Ship, c.Value)
	case "set":
		return fmt.Sprintf("%s is set to %g", c.Signal, c.Value)
	case "release":
		return c.Signal + " is released"
	case "step":
		return fmt.Sprintf("step %g", c.Value)
	case "constant":
		return fmt.Sprintf("%s.%s = %g", c.Device, c.Signal, c.Value)
	}
	return c.Action
}

func leaf(class string) string { return class[strings.LastIndexByte(class, '.')+1:] }
