package runlog

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sort"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/warning"
)

// A Log is a run's log, open for reading. It may be cut, damaged, or still growing.
type Log struct {
	Path string
	Run  *Run // nil if the log ends or is damaged before it

	file *os.File
	mcap *mcap.File
}

// Open opens a log, or the one in a run's folder.
func Open(path string) (*Log, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, FileName)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, textfile.Explain(path, err)
	}
	l := &Log{Path: path, file: file}
	if err := l.open(); err != nil {
		return nil, errors.Join(textfile.Explain(path, err), file.Close())
	}
	return l, nil
}

func (l *Log) open() error {
	info, err := l.file.Stat()
	if err != nil {
		return err
	}
	if l.mcap, err = mcap.Open(l.file, info.Size()); err != nil {
		return err
	}
	c := l.Cursor()
	m := c.Next()
	switch {
	case m != nil && m.Topic == TopicRun:
		var version struct{ Version int }
		if json.Unmarshal(m.Data, &version) == nil && version.Version > Version {
			return fmt.Errorf("this log has version %d, and this Tidelock reads up to %d: upgrade Tidelock", version.Version, Version)
		}
		l.Run = &Run{}
		err := json.Unmarshal(m.Data, l.Run)
		describeOld(l.Run.Signals)
		return err
	case c.Damage == nil && (m != nil || l.Closed()):
		return errors.New("an MCAP file, but not a log of Tidelock's")
	}
	return nil
}

// Close closes the file.
func (l *Log) Close() error { return l.file.Close() }

// Closed reports whether the log was completed, and has not been cut since.
func (l *Log) Closed() bool { return l.mcap.Closed() }

// Cursor reads the log from its start. Any number may be open at once.
func (l *Log) Cursor() *mcap.Cursor { return l.mcap.Cursor(0) }

// Decode reads a JSON message. A chunk's CRC has vouched for it, so one that
// does not parse is from another writer, and gives what could be read.
func Decode[T any](m *mcap.Message) (record T) {
	_ = json.Unmarshal(m.Data, &record)
	return record
}

// ErrNoScenario says that the part of a log that describes the run cannot be read.
var ErrNoScenario = errors.New("the log's scenario is cut or damaged")

// Scenario returns the run's whole scenario.
func (l *Log) Scenario() (*scenario.Scenario, error) {
	if l.Run == nil || l.Run.Scenario == nil {
		return nil, ErrNoScenario
	}
	s := *l.Run.Scenario
	c := l.Cursor()
	c.Next()
	for m := c.Next(); m != nil && m.Topic == TopicScenario && c.Damage == nil; m = c.Next() {
		part := Decode[Part](m)
		if part.Continued && len(s.Ships) > 0 && len(part.Ships) > 0 {
			track, more := &s.Ships[len(s.Ships)-1].Track, part.Ships[0].Track
			if last := len(*track) - 1; part.Joined && last >= 0 && len(more) > 0 {
				(*track)[last], more = append((*track)[last], more[0]...), more[1:]
			}
			*track, part.Ships = append(*track, more...), part.Ships[1:]
		}
		if s.Ships, s.Mines = append(s.Ships, part.Ships...), append(s.Mines, part.Mines...); part.Last {
			return &s, nil
		}
	}
	return nil, ErrNoScenario
}

// Known returns the plays that the run had from an earlier one.
func (l *Log) Known() (plays []encounter.Play) {
	c := l.Cursor()
	for m := c.Next(); m != nil && m.Topic != TopicEvents && m.Topic != TopicBatches; m = c.Next() {
		if m.Topic == TopicPlays {
			plays = append(plays, Decode[encounter.Play](m))
		}
	}
	return plays
}

// Plays returns every play that the run knew or made.
func (l *Log) Plays() []encounter.Play {
	plays, c := l.Known(), l.Cursor()
	for _, stored := range l.Stored() {
		plays = append(plays, stored.Play)
	}
	for m := c.Next(); m != nil; m = c.Next() {
		if m.Topic != TopicHandovers {
			continue
		}
		if h := Decode[encounter.Handover](m); h.Play != nil && !h.Repeat {
			plays = append(plays, *h.Play)
		}
	}
	return plays
}

// Orders returns those that the core took.
func (l *Log) Orders() (orders []encounter.Order) {
	if offsets, indexed := l.mcap.ChunksWith(TopicOrders); indexed && offsets == nil {
		return nil
	}
	c := l.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		if m.Topic == TopicOrders {
			orders = append(orders, Decode[encounter.Order](m))
		}
	}
	return orders
}

// Warnings returns those that the run gave.
func (l *Log) Warnings() []warning.Warning { return all[warning.Warning](l, TopicWarnings) }

// all returns the records of a topic.
func all[T any](l *Log, topic string) (records []T) {
	l.Each(topic, func(m *mcap.Message) bool {
		records = append(records, Decode[T](m))
		return true
	})
	return records
}

// Near returns a cursor at or before the start of an encounter. With the log's
// index it bisects the chunks that have handovers, and so reads only a few.
func (l *Log) Near(number int) *mcap.Cursor {
	offsets, _ := l.mcap.ChunksWith(TopicHandovers)
	after := sort.Search(len(offsets), func(i int) bool {
		c := l.mcap.Cursor(offsets[i])
		for m := c.Next(); m != nil; m = c.Next() {
			if m.Topic == TopicHandovers {
				return Decode[encounter.Handover](m).Number >= number
			}
		}
		return true
	})
	if len(offsets) == 0 {
		return l.Cursor()
	}
	return l.mcap.Cursor(offsets[max(after-1, 0)])
}

// InUse reports whether a run is writing the log at path.
func InUse(path string) bool { return host.InUse(path) }

// describeOld fills in the sources and units that a log of version 1 lacks. All its frames are of encounters with mines.
func describeOld(table signals.Table) {
	for i, s := range table {
		if s.Source == "" {
			table[i] = signals.OfField(s.Device, s.Name, s.In).InEncounter()
		}
	}
}
