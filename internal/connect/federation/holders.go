package federation

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

const (
	lookEvery = 5 * time.Second
	// answerTime is how long the RTI gets to describe the federates.
	answerTime = 300 * time.Millisecond
)

// requested leaves out HLAtimeRegulating, on which Portico fails in every federate's process.
var requested = []string{"HLAfederateName", "HLAfederateType", "HLAlogicalTime", "HLAlookahead"}

// regulates goes by the lookahead unless the RTI has said so unasked.
func regulates(f map[string][]byte) bool {
	if flag := f["HLAtimeRegulating"]; flag != nil {
		return fom.AsCount(flag, 0) != 0
	}
	lookahead := f["HLAlookahead"]
	return fom.AsNanos(lookahead[max(len(lookahead)-8, 0):], 0) > 0
}

// holders finds out who holds time back, from the RTI's management objects.
type holders struct {
	askedAt   time.Time // of the open request for time, if there is one
	lookedAt  time.Time
	looking   bool
	federates map[string]map[string][]byte // the attributes of each management object; nil until subscribed
}

// noteFederate reports whether a callback is about a management object.
func (h *holders) noteFederate(cb *hla.Callback) bool {
	if cb.Kind == hla.Discovered && cb.Class == fom.FederateClass {
		h.federates[cb.Object] = map[string][]byte{}
	}
	values := h.federates[cb.Object]
	if values == nil {
		return false
	}
	for _, v := range cb.Values {
		values[v.Name] = v.Data
	}
	if cb.Kind == hla.Removed {
		delete(h.federates, cb.Object)
	}
	return true
}

// sayForWhom tells the user who holds back a request that has long been open.
func (m *member) sayForWhom() {
	switch {
	case m.askedAt.IsZero() || time.Since(m.askedAt) < sayAfter || m.awaited != nil && m.ready:
		m.looking = false
	case m.looking && time.Since(m.lookedAt) > answerTime:
		m.takeAhead()
		m.looking = false
		if holder := m.holder(); holder != "" && !m.askedAt.IsZero() {
			m.Warn("federation_wait", "waiting for "+holder+", which holds the federation's time back")
		}
	case time.Since(m.lookedAt) > lookEvery:
		if m.federates == nil {
			m.federates = map[string]map[string][]byte{}
		}
		err := m.rti.SubscribeObjectClass(fom.FederateClass, slices.Concat(requested, []string{"HLAtimeRegulating"}))
		if err == nil {
			err = m.rti.RequestClassUpdate(fom.FederateClass, requested)
		}
		m.lookedAt, m.looking = time.Now(), !isPause(err) // an RTI without these objects leaves the holder unnamed
	}
}

// holder names the regulating federate that is furthest behind. It is "" for a bridge, which does so in every encounter.
func (m *member) holder() string {
	var last map[string][]byte
	for _, object := range slices.Sorted(maps.Keys(m.federates)) {
		f := m.federates[object]
		if regulates(f) && fom.AsText(f["HLAfederateName"]) != m.name && (last == nil || bytes.Compare(f["HLAlogicalTime"], last["HLAlogicalTime"]) < 0) { // either kind of time sorts as its bytes do
			last = f
		}
	}
	switch name := fom.AsText(last["HLAfederateName"]); {
	case name == "" && len(m.moved) == 0:
		return "another federate"
	case name == "", len(m.moved) > 0 && (name == "bridge" || fom.AsText(last["HLAfederateType"]) == "Tidelock"):
		return ""
	default:
		return fmt.Sprintf("the federate %q", name)
	}
}
