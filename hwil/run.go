package hwil

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

// Run steps the bridge until ctx ends or an error does. It then stops the
// encounter under way, which nobody would hear of any more.
func (b *Bridge) Run(ctx context.Context) error {
	defer func() {
		if h := b.current; h != nil && h.phase == running {
			b.port.Send(&control.Message{Kind: control.Stop, Encounter: h.number, Time: b.time.Now()})
		}
	}()
	for ctx.Err() == nil {
		worked, err := b.Step()
		if err != nil {
			return err
		}
		if !worked {
			select {
			case <-ctx.Done():
			case <-b.rti.Ready():
			case <-b.port.Ready():
			}
		}
	}
	return nil
}

const watchEvery = 20 * time.Millisecond

// A SharedPort reaches an executive through the control segment, and watches that it lives.
type SharedPort struct {
	link    *control.Link
	ready   chan struct{}
	lost    atomic.Error
	closing atomic.Bool
	watcher sync.WaitGroup
}

// NewSharedPort starts to watch the executive. It counts as lost once its
// process ends, or its heartbeat has stood still for the timeout.
func NewSharedPort(link *control.Link, timeout time.Duration) *SharedPort {
	p := &SharedPort{link: link, ready: make(chan struct{}, 1)}
	p.watcher.Go(func() {
		p.lose(shm.Guard(func() error { return p.watch(timeout) }))
		p.wake()
	})
	return p
}

func (p *SharedPort) lose(err error) {
	if err != nil {
		p.lost.CompareAndSwap(nil, fmt.Errorf("executive: %w", err))
	}
}

func (p *SharedPort) wake() {
	select {
	case p.ready <- struct{}{}:
	default:
	}
}

// watch counts its own rounds rather than the clock, so that a pause of the
// whole host is not held against the executive.
func (p *SharedPort) watch(timeout time.Duration) error {
	var position, heartbeat uint32
	var still time.Duration
	for !p.closing.Load() {
		before := position
		position = p.link.Reports.WaitPast(position, shm.Patience{Timeout: watchEvery})
		p.wake()
		if position != before {
			continue
		}
		if _, beat := p.link.Status(); beat != heartbeat {
			heartbeat, still = beat, 0
		}
		switch still += watchEvery; {
		case !p.link.Intact():
			return shm.ErrCorrupt
		case p.link.Peer() == shm.Dead:
			return errors.New("its process has ended")
		case still > timeout:
			return fmt.Errorf("no sign of life for %v", timeout)
		}
	}
	return nil
}

// Send implements Port.
func (p *SharedPort) Send(m *control.Message) (sent bool) {
	queue := p.link.Inputs
	if m.Kind < control.Activate {
		queue = p.link.Commands
	}
	p.lose(shm.Guard(func() error { sent = queue.Send(m); return nil }))
	return sent
}

// Receive implements Port. All that the executive wrote comes before its loss.
func (p *SharedPort) Receive(m *control.Message) (got bool, err error) {
	lost := p.lost.Load()
	p.lose(shm.Guard(func() (err error) { got, err = p.link.Reports.Receive(m); return err }))
	return got, lost
}

// Ready implements Port.
func (p *SharedPort) Ready() <-chan struct{} { return p.ready }

// Close stops watching. It leaves the link open.
func (p *SharedPort) Close() {
	p.closing.Store(true)
	p.watcher.Wait()
}
