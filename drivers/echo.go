package drivers

import (
	"bytes"
	"errors"
	"time"
)

const unexpectedEcho = "the line returns an echo of what is sent, as a two-wire adapter does (give the device 'echo: true')"

var errEcho = errors.New("its answers cannot be told from our own frames: " + unexpectedEcho)

// A copyFinder finds, in what a line brings, one copy of each frame that was sent on it.
type copyFinder struct {
	frames     [32][]byte // the latest sent
	sentAt     [32]time.Duration
	next, sent uint   // frames from next to sent have not come back
	held       []byte // what has come last, and may be the start of a copy
	heldSince  time.Duration
	evidence
}

// evidence is what tells an echo from answers that equal what was sent: with an echo
// every frame comes back, and the device's own answers come besides.
type evidence struct {
	copies, misses int // frames that have come back, and that have not
	changes        int // frames that differed from the one before
	answers        int // good frames that have come
	foreign        int // those that equal no frame sent
	latestWasSent  bool
}

func newCopyFinder(room int) (f copyFinder) {
	for i := range f.frames {
		f.frames[i] = make([]byte, 0, room)
	}
	f.held = make([]byte, 0, room)
	return f
}

func (f *copyFinder) frame(n uint) []byte { return f.frames[n%uint(len(f.frames))] }

func (f *copyFinder) expect(frame []byte) {
	if f.sent-f.next == uint(len(f.frames)) {
		f.next, f.misses = f.next+1, f.misses+1
	}
	if !bytes.Equal(frame, f.frame(f.sent-1)) {
		f.changes++
	}
	at := f.sent % uint(len(f.frames))
	f.frames[at], f.sentAt[at] = append(f.frames[at][:0], frame...), now()
	f.sent++
}

// strip takes the copies out of b, which starts with what was held, and returns how many bytes are left.
// A copy is expected for no longer than the time-out.
func (f *copyFinder) strip(b []byte, timeout time.Duration) (kept int) {
	t, rest := now(), b
	if len(b) > len(f.held) {
		f.heldSince = t
	}
	for n := f.next; n != f.sent; n++ {
		if before, after, found := bytes.Cut(rest, f.frame(n)); found {
			kept, rest = kept+copy(b[kept:], before), after
			f.copies, f.misses, f.next = f.copies+1, f.misses+int(n-f.next), n+1
		} else if n == f.next && t-f.sentAt[n%uint(len(f.frames))] > timeout {
			f.misses, f.next = f.misses+1, n+1
		}
	}
	hold := 0
	for n := f.next; n != f.sent && t-f.heldSince < timeout/4; n++ {
		for size := min(len(rest), len(f.frame(n))); size > hold; size-- {
			if bytes.HasSuffix(rest, f.frame(n)[:size]) {
				hold = size
			}
		}
	}
	f.held = append(f.held[:0], rest[len(rest)-hold:]...)
	return kept + copy(b[kept:], rest[:len(rest)-hold])
}

// wasSent reports whether this is one of the latest frames.
func (f *copyFinder) wasSent(frame []byte) bool {
	for _, sent := range &f.frames {
		if bytes.Equal(sent, frame) {
			return true
		}
	}
	return false
}

// allCameBack reports whether each frame has, but for one that may be on its way.
func (f *copyFinder) allCameBack() bool { return f.copies > 0 && f.misses == 0 && f.sent-f.next <= 1 }

// answeredBesides reports whether at least so many answers have come besides.
func (f *copyFinder) answeredBesides(n int) bool {
	return f.allCameBack() && f.answers >= f.copies+int(f.sent-f.next)+n
}

// disproved reports whether the line has shown that it has no echo.
func (f *copyFinder) disproved() bool { return f.misses >= 4 && f.misses > f.copies/4 }

// maxEchoedCount is the largest rise of a count that is believed, in an answer that equals the frame sent.
const maxEchoedCount = 8

// checkEchoedCount looks at a count that has just risen, on a line that has returned every frame so far.
func (c *channel) checkEchoedCount(before float64) error {
	if c.master != nil || c.cable == nil || !c.cable.watches {
		return nil
	}
	if e := &c.cable.echo; !e.allCameBack() && (e.misses > 0 || !e.latestWasSent) {
		return nil
	}
	c.echoedCount = max(c.echoedCount, c.total.sum-before)
	return c.checkEcho()
}

func (c *channel) checkEcho() error {
	if c.echoedCount > maxEchoedCount || c.echoedCount > 0 && (c.cable.misleads || c.cable.echo.answeredBesides(1)) {
		c.cable.echoes, c.cable.misleads = true, true
		return c.errorf("%w", errEcho)
	}
	return nil
}

// probeEcho looks at an idle device whose answers have equalled its frames. The line
// echoes if nothing comes unasked, and each frame brings itself and an answer.
func (c *channel) probeEcho() {
	if _, serial := c.link.(*serialLink); !serial || !c.cable.watches || !c.cable.echo.allCameBack() {
		return
	}
	answers := func() uint64 {
		before := c.counters.Received
		for end := now() + 2*(checkEvery+c.wire); now() < end && c.take(now()) == nil; {
			c.link.Wait(time.Millisecond)
		}
		return c.counters.Received - before
	}
	answers() // to earlier frames
	if answers() > 0 {
		return
	}
	for range 2 {
		if c.send() != nil || answers() != 2 || !c.cable.echo.allCameBack() {
			return
		}
	}
	c.cable.echoes, c.cable.misleads = true, true
}
