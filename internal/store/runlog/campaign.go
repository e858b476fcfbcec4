package runlog

import (
	"fmt"
	"math/bits"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/mcap"
)

// The topics of commits and of large campaigns.
const (
	TopicConfirmed = "/confirmed" // an encounter.Confirmation for each actuation of a handover that is committed
	TopicStored    = "/stored"    // a StoredPlay for each that the run took from a shared folder
	TopicBatches   = "/batches"   // a Batch as it begins, in a campaign that is divided
	TopicOutcomes  = "/outcomes"  // its Outcomes for each plan, as it ends; the log's summary then has none
	TopicSums      = "/sums"      // the encounter.Sums of a shard
	TopicShards    = "/shards"    // in a merged log, a shard's Run before its records
)

// A Shard says which part of a larger run this is.
type Shard struct {
	Index int `json:"index"` // from 0
	Count int `json:"count"`
	Of    int `json:"of"` // replications or cases, in all the shards
	// Input is a digest of the scenario or the test, which all the shards have in common.
	Input string `json:"input"`
}

// ParseShard reads "I/M".
func ParseShard(text string) (*Shard, error) {
	i, m, _ := strings.Cut(text, "/")
	index, errIndex := strconv.Atoi(i)
	count, errCount := strconv.Atoi(m)
	if errIndex != nil || errCount != nil || index < 0 || index >= count {
		return nil, fmt.Errorf("--shard %s: give I/M for the I-th of M parts, from 0/M to M-1/M", text)
	}
	return &Shard{Index: index, Count: count}, nil
}

// Range returns the first of its replications or cases, and how many it has.
func (s *Shard) Range() (first, count int) {
	bound := func(i int) int { return int(int64(s.Of) * int64(i) / int64(s.Count)) }
	return bound(s.Index), bound(s.Index+1) - bound(s.Index)
}

func (s *Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// DetailLimit words what a run with a Detail lacks.
func (r *Run) DetailLimit() string {
	return fmt.Sprintf("events and passages are kept only for replications below %d; outcomes and risks are of all (--detail sets that limit, and --replication runs any one alone)", r.Detail)
}

// A Batch is the replications that one run of the kernel has.
type Batch struct {
	First int  `json:"first"`
	Size  int  `json:"size"`
	Brief bool `json:"brief,omitempty"` // it has outcomes, but no events and no passages
}

// Outcomes are those of a batch under one plan.
type Outcomes struct {
	Plan int                 `json:"plan"` // its place among the scenario's
	List []encounter.Outcome `json:"outcomes"`
}

// A StoredPlay is another run's.
type StoredPlay struct {
	encounter.Play
	Replaces bool `json:"replaces,omitempty"` // this run played it too, but the other stored it first
}

// NewBatchEvent converts an event of a batch, in a scenario with this many plans.
func NewBatchEvent(e encounter.Event, b Batch, plans int) Event {
	record := NewEvent(e, b.Size*max(plans, 1))
	for n := len(record.Lanes); n > 1 && record.Lanes[n-1] == 0; n-- {
		record.Lanes = record.Lanes[:n-1]
	}
	record.First, record.Size = b.First, b.Size
	return record
}

// ReadEvent decodes a message of TopicEvents, for the methods that follow.
func (l *Log) ReadEvent(m *mcap.Message) Event {
	e := Decode[Event](m)
	if e.replications = max(l.Run.Replications, 1); e.Size <= 0 {
		e.First, e.Size = l.Run.First, e.replications
	}
	e.offset = e.First - l.Run.First
	return e
}

// Holds reports whether the event holds in a lane of the whole run, which is a place in the summary's outcomes.
func (e *Event) Holds(lane int) bool {
	within := lane%e.replications - e.offset
	bit := lane/e.replications*e.Size + within
	return within >= 0 && within < e.Size && (e.Lanes == nil || bit/8 < len(e.Lanes) && e.Lanes[bit/8]>>(bit%8)&1 == 1)
}

// Lane returns the lane of the whole run that a bit of Lanes stands for.
func (e *Event) Lane(bit int) int { return bit/e.Size*e.replications + e.offset + bit%e.Size }

// FirstLane returns the first in which the event holds.
func (e *Event) FirstLane() int {
	if i := slices.IndexFunc(e.Lanes, func(b byte) bool { return b != 0 }); i >= 0 {
		return e.Lane(8*i + bits.TrailingZeros8(e.Lanes[i]))
	}
	return e.offset
}

// Each passes on the messages of one topic. With the log's index it reads only the chunks that have any.
func (l *Log) Each(topic string, see func(*mcap.Message) (more bool)) {
	offsets, indexed := l.mcap.ChunksWith(topic)
	if !indexed {
		offsets = []int64{0}
	}
	for _, offset := range offsets {
		c := l.mcap.Cursor(offset)
		for m := c.Next(); m != nil; m = c.Next() {
			if m.Topic == topic && !see(m) {
				return
			}
			if indexed && c.ChunkEnded() {
				break
			}
		}
	}
}

// Stored returns the plays that the run took from a shared folder.
func (l *Log) Stored() []StoredPlay { return all[StoredPlay](l, TopicStored) }

// Copy adds a message of another log as it is. T is the type of the topic's records.
func Copy[T any](w *Writer, m *mcap.Message) error {
	return w.write(m.Topic, m.Time, reflect.TypeFor[T](), m.Data, nil)
}
