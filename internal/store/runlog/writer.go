package runlog

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/store/builtin"
	"github.com/tidelock/tidelock/rtexec/control"
)

const (
	// syncEvery leaves half of the promised second for the disk.
	syncEvery = 500 * time.Millisecond
	// freshenEvery bounds how small a reader can make the chunks.
	freshenEvery = 80 * time.Millisecond
	// partSize is how many fixes or mines one message holds.
	partSize = 4096
)

// A Writer writes a log. It is safe for concurrent use. Its first error stays,
// and every later call returns it.
type Writer struct {
	path   string
	lanes  int
	stop   chan struct{}
	wanted chan struct{} // a reader waits for the latest records
	syncer sync.WaitGroup

	mu       sync.Mutex
	file     *mcap.Writer
	channels map[string]uint16
	frames   uint16
	buf      []byte
	dirty    bool
	err      error
}

// Create starts a log, with the whole of the run's scenario if it has one.
func Create(path string, run Run) (*Writer, error) {
	file, err := mcap.Create(path, "tidelock "+run.Build)
	if err != nil {
		return nil, textfile.Explain(path, err)
	}
	w := &Writer{path: path, file: file, channels: map[string]uint16{}, stop: make(chan struct{}), wanted: make(chan struct{}, 1)}
	w.frames = file.Add(frameChannel(run.Signals))
	run.Version = Version
	if whole := run.Scenario; whole == nil {
		err = w.Write(TopicRun, 0, run)
	} else {
		head := *whole
		head.Ships, head.Mines = nil, nil
		run.Scenario, w.lanes = &head, run.Replications*max(len(whole.Plans), 1)
		err = errors.Join(w.Write(TopicRun, 0, run), w.scenario(whole))
	}
	for _, p := range run.Known {
		err = w.Write(TopicPlays, 0, p)
	}
	if err = errors.Join(err, w.Sync()); err != nil {
		_ = file.Close() // it fails the same way
		return nil, w.err
	}
	w.syncer.Go(w.keepUp)
	return w, nil
}

// keepUp brings the file up to date until Close. The next write returns its errors.
func (w *Writer) keepUp() {
	tick := time.NewTicker(syncEvery)
	defer tick.Stop()
	var freshened time.Time
	for {
		select {
		case <-tick.C:
			_ = w.Sync()
		case <-w.wanted:
			if time.Since(freshened) >= freshenEvery {
				w.mu.Lock()
				_, freshened = w.keep(w.file.Flush()), time.Now()
				w.mu.Unlock()
			}
		case <-w.stop:
			return
		}
	}
}

// Freshen asks for the latest records to reach the file ahead of the next sync, for a reader that follows it. It never waits.
func (w *Writer) Freshen() {
	select {
	case w.wanted <- struct{}{}:
	default:
	}
}

// scenario writes the ships and mines in parts of bounded size.
func (w *Writer) scenario(s *scenario.Scenario) error {
	var part Part
	size := 0
	for _, ship := range s.Ships {
		track := ship.Track
		ship.Track = nil
		part.Ships = append(part.Ships, ship)
		for _, stretch := range track {
			joined := false
			for fixes := range slices.Chunk(stretch, partSize) {
				if size += len(fixes); size > partSize {
					_ = w.Write(TopicScenario, 0, part) // the error stays
					part, size = Part{Ships: []scenario.Ship{ship}, Continued: true, Joined: joined}, len(fixes)
				}
				last := &part.Ships[len(part.Ships)-1]
				last.Track, joined = append(last.Track, fixes), true
			}
		}
	}
	for mines := range slices.Chunk(s.Mines, partSize) {
		_ = w.Write(TopicScenario, 0, part) // the error stays
		part = Part{Mines: mines}
	}
	part.Last = true
	return w.Write(TopicScenario, 0, part)
}

// keep makes the first error stay. The caller holds the lock.
func (w *Writer) keep(err error) error {
	if err != nil && w.err == nil {
		w.err = fmt.Errorf("the log: %w", textfile.Explain(w.path, err))
	}
	return w.err
}

// Write adds a JSON message. A topic's messages are all of one type.
func (w *Writer) Write(topic string, at time.Duration, record any) error {
	data, err := json.Marshal(record)
	return w.write(topic, uint64(max(at, 0)), reflect.TypeOf(record), data, err)
}

// write adds a message of a type, unless making it has failed.
func (w *Writer) write(topic string, at uint64, t reflect.Type, data []byte, err error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.keep(err) != nil {
		return w.err
	}
	id, known := w.channels[topic]
	if !known {
		schema, err := json.Marshal(schemaOf(t))
		if w.keep(err) != nil {
			return w.err
		}
		id = w.file.Add(mcap.Channel{Topic: topic, MessageEncoding: "json", SchemaName: "tidelock." + t.Name(), SchemaEncoding: "jsonschema", Schema: schema})
		w.channels[topic] = id
	}
	w.dirty = true
	return w.keep(w.file.Write(id, at, data))
}

// NewEvent converts an event of a run with this many lanes.
func NewEvent(e encounter.Event, lanes int) Event {
	record := Event{Time: e.Time, Kind: e.Kind, Mine: e.Mine, Ship: e.Ship, Count: e.Count, Track: e.Track}
	if e.Lanes.Len() < lanes {
		record.Lanes = make([]byte, (lanes+7)/8)
		for lane := range e.Lanes.All() {
			record.Lanes[lane/8] |= 1 << (lane % 8)
		}
	}
	return record
}

// Event adds a committed event.
func (w *Writer) Event(e encounter.Event) error {
	return w.Write(TopicEvents, e.Time, NewEvent(e, w.lanes))
}

var commands = map[control.Kind]string{control.Freeze: "freeze", control.Resume: "resume", control.SetSpeed: "speed", control.SetOutput: "constant", control.ReleaseOutput: "release"}

// Entry adds an entry of the executive's journal.
func (w *Writer) Entry(e *control.Entry) error {
	if e.Kind == control.Frame {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.buf, w.dirty = appendFrame(w.buf[:0], e), true
		return w.keep(w.file.Write(w.frames, uint64(max(e.Time, 0)), w.buf))
	}
	note := Note{Encounter: e.Encounter, Frame: e.Frame, Time: e.Time, Wall: e.Start}
	switch {
	case e.Kind == control.Console:
		return w.Write(TopicConsole, e.Time, NewConsoleLine(e))
	case e.Kind == control.Entered:
		note.What, note.State = NoteState, control.State(e.Number).String()
	case e.Kind == control.LateInput:
		note.What, note.Input = NoteLateInput, e.Number
	case e.Kind == control.Inputs:
		note.What, note.Input = NoteInputs, e.Number
	case e.Kind == control.Obeyed:
		note.What, note.Command = NoteObeyed, commands[control.Kind(e.Number)]
		if kind := control.Kind(e.Number); len(e.Text) == 12 && (kind == control.SetOutput || kind == control.ReleaseOutput) {
			note.Place, note.Value = new(int(binary.LittleEndian.Uint32(e.Text))), math.Float64frombits(binary.LittleEndian.Uint64(e.Text[4:]))
		}
	case e.Kind == control.Slipped:
		note.What, note.Slip = NoteSlip, e.Late
	case json.Valid(e.Text):
		note.What, note.Notice = NoteNotice, e.Text
	default:
		return nil
	}
	return w.Write(TopicExecutive, e.Time, note)
}

// Sync waits until all that was written is on the disk. Others may write meanwhile.
func (w *Writer) Sync() error {
	w.mu.Lock()
	dirty, err := w.dirty, w.keep(w.file.Flush())
	w.dirty = false
	w.mu.Unlock()
	if err != nil || !dirty {
		return err
	}
	err = w.file.Sync()
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.keep(err)
}

// Close completes the file.
func (w *Writer) Close() error {
	close(w.stop)
	w.syncer.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	err := w.keep(w.file.Close())
	_ = w.keep(os.ErrClosed) // for a write that comes too late
	return err
}

// CreateIn makes a run's folder and starts its log, saying how and where this process was run.
func CreateIn(dir string, run Run) (*Writer, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, refusal.Mark(err)
	}
	run.Build, run.Host, run.Started = builtin.Build(), host.Describe(), time.Now()
	if run.Command == nil {
		run.Command = os.Args[1:]
	}
	return Create(filepath.Join(dir, FileName), run)
}
