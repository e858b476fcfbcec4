package federation

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// Core is the name of a run's simulation. It is ready for synchronization points
// once it holds time back; any other federate is once it takes callbacks.
const Core = "core"

const (
	tendEvery = 20 * time.Millisecond
	// maxQueued bounds the callbacks that are taken ahead for a busy federate.
	maxQueued = 1 << 16
)

// A member does for a federate what a federation expects of every one: it achieves
// synchronization points, and answers saves and restores. A goroutine does so while the
// federate is busy or idle, so every call takes the lock. Callbacks do not pass through that goroutine
// otherwise, and the federate waits on the RTI's own channel.
type member struct {
	*Access
	rti  hla.Federate
	name string
	ctx  context.Context
	stop context.CancelFunc

	mu     sync.Mutex
	polled bool // by the federate, since the goroutine last looked
	queue  []hla.Callback
	points
	saves
	holders
}

func (a *Access) newMember(ctx context.Context, name string, f hla.Federate) *member {
	m := &member{Access: a, rti: f, name: name}
	m.ctx, m.stop = context.WithCancel(ctx)
	m.saves = saves{registered: map[string]bool{}, moved: map[string]bool{}, saved: map[string]int64{}}
	a.mu.Lock()
	defer a.mu.Unlock()
	m.points = newPoints(a.WaitAt, a.members[name])
	a.members[name] = m
	go m.tend()
	return m
}

func (m *member) tend() {
	tick := time.NewTicker(tendEvery)
	defer tick.Stop()
	for {
		select {
		case <-m.ctx.Done():
			return
		case <-tick.C:
		}
		m.mu.Lock()
		if m.ctx.Err() == nil {
			if !m.polled {
				m.takeAhead()
			}
			m.polled = false
			m.sayWhere()
			m.sayForWhom()
		}
		m.mu.Unlock()
	}
}

func (m *member) takeAhead() {
	for len(m.queue) < maxQueued {
		cb, ok := m.rti.Poll()
		if !ok {
			return
		}
		if m.take(&cb) {
			m.queue = append(m.queue, cb)
		}
	}
}

func (m *member) Ready() <-chan struct{} { return m.rti.Ready() }

func (m *member) Poll() (hla.Callback, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.polled = true; !m.ready && m.name != Core {
		m.becomeReady()
	}
	for len(m.queue) == 0 {
		if cb, ok := m.rti.Poll(); !ok || m.take(&cb) {
			return cb, ok
		}
	}
	cb := m.queue[0]
	m.queue[0], m.queue = hla.Callback{}, m.queue[1:]
	return cb, true
}

// take acts on a callback, and reports whether it is for the federate.
func (m *member) take(cb *hla.Callback) bool {
	switch cb.Kind {
	case hla.SyncAnnounced:
		m.announced(cb.Label)
		return false
	case hla.Synchronized:
		m.synchronized(cb.Label)
		return false
	case hla.SaveInitiated, hla.RestoreInitiated, hla.SaveEnded, hla.RestoreEnded:
		m.answer(cb)
		return false
	case hla.Discovered, hla.Reflected, hla.Removed:
		if m.federates != nil && m.noteFederate(cb) {
			return false
		}
	case hla.Received:
		if m.awaited != nil && cb.Class == fom.EncounterDetected {
			m.requests = append(m.requests, *cb)
			return false
		}
	case hla.RegulationOn:
		m.becomeReady()
		fallthrough
	case hla.Granted, hla.ConstrainedOn:
		m.askedAt, m.timed, m.over = time.Time{}, true, cb.Time >= hla.Forever
	case hla.Acquired:
		m.move(cb.Object, !m.registered[cb.Object])
	case hla.Disconnected:
		m.start(cb.Err)
	default:
	}
	m.noteChange(cb)
	return true
}

func isPause(err error) bool {
	return err != nil && (errors.Is(err, hla.ErrSaving) || errors.Is(err, hla.ErrRestoring))
}

// do makes a call that changes something, and does so again after a save or a restore that refuses it.
func (m *member) do(call func() error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	err := m.outlast(call)
	m.changes++
	return err
}

func (m *member) outlast(call func() error) error {
	err := call()
	for isPause(err) {
		m.takeAhead()
		select {
		case <-m.ctx.Done():
			return context.Cause(m.ctx)
		case <-time.After(tendEvery):
		}
		err = call()
	}
	return err
}

// ask makes a request that a callback about time will answer.
func (m *member) ask(call func() error) error {
	return m.do(func() error {
		if m.name == Core {
			m.askedAt = time.Now()
		}
		return call()
	})
}

func (m *member) Resign() error {
	m.stop()
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.rti.Resign()
}

func (m *member) QueryGALT() (galt hla.Time, defined bool, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	err = m.outlast(func() (err error) { galt, defined, err = m.rti.QueryGALT(); return err })
	return galt, defined, err
}
