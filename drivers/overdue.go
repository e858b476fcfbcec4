package drivers

import (
	"bytes"
	"encoding/binary"
	"time"
)

// A Modbus reply to a read names no register, so one that comes late can pass for the reply to
// any read of the same function and size. A master therefore remembers each request that
// it has given up on, until the reply comes or the device's time-out has passed.

// overdue counts the replies to one request that may still come.
type overdue struct {
	count        int
	since, until time.Duration
	measured     bool
}

func (o *overdue) expected() int {
	if o.count > 0 && now() > o.until {
		o.count = 0
	}
	return o.count
}

func (o *overdue) add(asked, timeout time.Duration) {
	if o.expected() == 0 {
		o.since, o.measured = asked, false
	}
	o.count, o.until = o.count+1, asked+timeout+checkEvery
}

// fits reports whether a frame that starts so can be the reply to the request.
func (r *request) fits(start []byte) bool {
	if r.writes() && start[1] == r.function {
		return int(binary.BigEndian.Uint16(start[2:])) == r.address
	}
	return start[1] == r.function|exceptionFlag || start[1] == r.function && int(start[2]) == r.dataSize()
}

func (m *modbusMaster) replySize(start []byte) int {
	for i := range m.requests {
		if r := &m.requests[i]; r.fits(start) && start[1] != r.function {
			return exceptionSize
		} else if r.fits(start) {
			_, size := r.sizes()
			return size
		}
	}
	return 0
}

// takeOverdue takes a reply that is not for the request under way, and reports whether it was one.
func (m *modbusMaster) takeOverdue(reply []byte) bool {
	current := m.asked && m.requests[m.step].fits(reply)
	if reply[1]&exceptionFlag != 0 && m.isAmbiguous(reply, current) {
		// An exception names no place, so it settles no claim: each of those replies may still come.
		if current {
			m.states[m.step].add(m.askedAt, m.Timeout)
		}
		return !current
	}
	for i := range m.requests {
		s := &m.states[i]
		if s.expected() == 0 || !m.requests[i].fits(reply) || current {
			continue
		}
		s.count--
		m.slowest = max(m.slowest, min(now()-max(s.since, m.replied), m.Timeout))
		if !m.asked {
			m.due = now() + m.modbus.gap
		}
		if m.requests[i].writes() && reply[1]&exceptionFlag == 0 {
			m.confirm(i)
		}
		return true
	}
	if !current && (reply[1] == 5 || reply[1] == 6) && m.echo.allCameBack() && m.echo.wasSent(reply) {
		m.unasked++
	}
	return !current
}

// isAmbiguous reports whether a reply can belong to more than one request, of those that are overdue or under way.
func (m *modbusMaster) isAmbiguous(reply []byte, current bool) bool {
	claims := 0
	for i := range m.requests {
		if current && i == m.step || m.states[i].expected() > 0 && m.requests[i].fits(reply) {
			claims++
		}
	}
	return claims > 1
}

// measure notes how long the reply to the request under way has taken. If that may be an overdue one, and no
// other request follows to show it, it returns how long to wait for the second.
func (m *modbusMaster) measure(s *requestState) (pause time.Duration) {
	switch {
	case s.expected() == 0:
		m.slowest = max(now()-max(m.askedAt, m.replied), m.slowest-m.slowest/16)
	case !s.measured && len(m.requests) == 1:
		s.measured, pause = true, now()-s.since
		m.slowest = max(m.slowest, pause)
	}
	return pause * 5 / 4
}

// rivals returns how many overdue replies could pass for this read's, if the exchange has another read like it.
func (m *modbusMaster) rivals(r *request) (n int) {
	alike := 0
	for i := range m.requests {
		if other := &m.requests[i]; !r.writes() && other.function == r.function && other.dataSize() == r.dataSize() {
			alike, n = alike+1, n+m.states[i].expected()
		}
	}
	if alike < 2 {
		return 0
	}
	return n
}

// mustWait reports whether a read must wait for its rivals. It need not where each exchange starts
// with a write: a slave answers in order, so that write's acknowledgement has cleared the line.
func (m *modbusMaster) mustWait(r *request) bool { return !m.requests[0].writes() && m.rivals(r) > 0 }

// An agreement follows the replies to a read that is repeated, for a gateway that does not keep the order.
type agreement struct {
	previous      []byte
	tries, agreed int
}

// agrees reports whether a reply is sure to be the read's own: more equal ones have come in a row than it has
// rivals. Where the value itself keeps changing, it is taken once the rivals have had their chance.
func (m *modbusMaster) agrees(r *request, reply []byte) bool {
	rivals := m.rivals(r)
	if rivals == 0 {
		return true
	}
	if !bytes.Equal(reply, m.previous) {
		m.previous, m.agreed = append(m.previous[:0], reply...), 0
	}
	m.tries, m.agreed = m.tries+1, m.agreed+1
	return m.agreed > rivals || m.tries >= 2*rivals+2
}
