package federation

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tidelock/tidelock/hla"
)

// sayAfter is how long a wait lasts before the user is told of it.
const sayAfter = 2 * time.Second

// points is a member's state at synchronization points.
type points struct {
	ready      bool
	readyAt    time.Time
	unachieved []string
	awaited    map[string]bool // the points of WaitAt that are not passed: whether each is announced. Nil once all are.
	over       bool            // it has been granted the end of time

	// What waits for them.
	advance  func() error
	requests []hla.Callback // for the rig
	started  chan struct{}  // closed when the wait is over
	failure  error
}

// newPoints waits at the labels, unless the federate only comes back to an exercise that has started.
func newPoints(labels []string, earlier *member) points {
	p := points{started: make(chan struct{})}
	if earlier != nil {
		earlier.mu.Lock()
		defer earlier.mu.Unlock()
	}
	if len(labels) == 0 || earlier != nil && earlier.awaited == nil && earlier.failure == nil && !earlier.over {
		close(p.started)
		return p
	}
	p.awaited = map[string]bool{}
	for _, label := range labels {
		p.awaited[label] = false
	}
	return p
}

func (m *member) becomeReady() {
	if !m.ready {
		m.ready, m.readyAt = true, time.Now()
		m.proceed()
	}
}

func (m *member) announced(label string) {
	if _, ok := m.awaited[label]; ok {
		m.awaited[label] = true
	}
	m.unachieved = append(m.unachieved, label)
	m.proceed()
}

// proceed achieves the points that are due. The end of a save or a restore calls it again.
func (m *member) proceed() {
	for m.ready && len(m.unachieved) > 0 {
		err := m.rti.AchieveSyncPoint(m.unachieved[0])
		if isPause(err) {
			return
		}
		m.refuse(err)
		m.unachieved, m.changes = m.unachieved[1:], m.changes+1
	}
}

// refuse tells the federate of a call that failed. A lost RTI has a callback of its own.
func (m *member) refuse(err error) {
	if err != nil && !errors.Is(err, hla.ErrNotConnected) {
		m.queue = append(m.queue, hla.Callback{Kind: hla.Refused, Err: err})
	}
}

func (m *member) synchronized(label string) {
	if delete(m.awaited, label); len(m.awaited) == 0 {
		m.start(nil)
	}
}

// start ends the wait at the points of WaitAt.
func (m *member) start(failure error) {
	if m.awaited == nil {
		return
	}
	m.awaited, m.failure = nil, failure
	close(m.started)
	if failure == nil && m.advance != nil {
		m.refuse(m.advance())
	}
	if failure == nil {
		m.queue = append(m.queue, m.requests...)
	}
	m.advance, m.requests = nil, nil
}

// requestAdvance keeps a request back until the federation has started.
func (m *member) requestAdvance(call func() error) error {
	return m.ask(func() error {
		if m.awaited == nil {
			return call()
		}
		m.advance = call
		return nil
	})
}

// sayWhere tells the user of a long wait at a point.
func (m *member) sayWhere() {
	if !m.ready || m.awaited == nil {
		return
	}
	waited := time.Since(m.readyAt)
	for _, label := range slices.Sorted(maps.Keys(m.awaited)) {
		switch announced := m.awaited[label]; {
		case !announced && m.Patience > 0 && waited > m.Patience:
			m.start(fmt.Errorf("nobody has announced the synchronization point %q within %v (check --wait-at, or raise --patience)", label, m.Patience))
			return
		case waited < sayAfter:
		case announced:
			m.Warn("federation_wait", fmt.Sprintf("waiting for other federates to achieve the synchronization point %q", label))
		default:
			m.Warn("federation_wait", fmt.Sprintf("waiting for the synchronization point %q, which nobody has announced yet", label))
		}
	}
}
