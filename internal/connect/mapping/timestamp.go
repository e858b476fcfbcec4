package mapping

import (
	"fmt"
	"strconv"
	"time"

	"github.com/tidelock/tidelock/hla"
)

// A timestamp is one of IEEE 1278.1: 31 bits of the time past the hour, and a last bit
// that is set if that is by UTC. The RPR FOM has it in hexadecimal at the start of a tag.
type timestamp uint32

const timestampDigits = 8

func timestampAt(t time.Duration) timestamp {
	return timestamp(float64(t%time.Hour)/float64(time.Hour)*(1<<31)) << 1
}

// readTimestamp returns 0 for a tag that has none.
func readTimestamp(tag []byte) timestamp {
	if len(tag) < timestampDigits {
		return 0
	}
	n, _ := strconv.ParseUint(string(tag[:timestampDigits]), 16, 32)
	return timestamp(n)
}

func (t timestamp) absolute() bool { return t&1 == 1 }

// since returns a difference of at most half an hour either way.
func (t timestamp) since(earlier timestamp) time.Duration {
	return time.Duration(float64(int32(t&^1-earlier&^1)) / (1 << 32) * float64(time.Hour))
}

// WithTimestampTags returns a federate whose updates and interactions have the tag that
// the RPR FOM requires, if the model holds that FOM. A tag of the federate's own follows the timestamp.
func WithTimestampTags(f hla.Federate, model *hla.Model) hla.Federate {
	if _, err := model.Encode("RPRUserDefinedTag", "00000000"); err != nil {
		return f
	}
	return &tagger{Federate: f, now: hla.Unstamped}
}

type tagger struct {
	hla.Federate
	now hla.Time // or hla.Unstamped, unless the federate regulates
}

func (t *tagger) Poll() (hla.Callback, bool) {
	cb, ok := t.Federate.Poll()
	if cb.Kind == hla.RegulationOn || cb.Kind == hla.Granted && t.now != hla.Unstamped {
		t.now = cb.Time
	}
	return cb, ok
}

func (t *tagger) DisableTimeRegulation() error {
	t.now = hla.Unstamped
	return t.Federate.DisableTimeRegulation()
}

// tag takes logical time where there is one, and else the host's. Neither is known to be UTC.
func (t *tagger) tag(own []byte, at hla.Time) []byte {
	if at == hla.Unstamped {
		at = t.now
	}
	if at == hla.Unstamped {
		at = time.Duration(time.Now().UnixNano())
	}
	return fmt.Appendf(nil, "%08X%s\x00", uint32(timestampAt(at)), own)
}

func (t *tagger) UpdateAttributes(object string, values hla.Values, tag []byte, at hla.Time) error {
	return t.Federate.UpdateAttributes(object, values, t.tag(tag, at), at)
}

func (t *tagger) SendInteraction(class string, values hla.Values, tag []byte, at hla.Time) error {
	return t.Federate.SendInteraction(class, values, t.tag(tag, at), at)
}

func (t *tagger) SendInteractionIn(class string, values hla.Values, regions []string, tag []byte, at hla.Time) error {
	return t.Federate.SendInteractionIn(class, values, regions, t.tag(tag, at), at)
}
