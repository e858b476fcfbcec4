package tty

// marks undoes the kernel's marking of damaged bytes: FF 00 comes before each, and a good FF is doubled.
type marks struct {
	seen     int // bytes of a mark, which may be split between reads
	from, to int
}

// unmark takes the marks out of b, and returns how many bytes are left.
func (m *marks) unmark(b []byte) (n int) {
	m.from, m.to = 0, 0
	for _, c := range b {
		switch {
		case m.seen == 0 && c == 0xFF, m.seen == 1 && c == 0:
			m.seen++
			continue
		case m.seen == 2 && m.to == 0:
			m.from, m.to = n, n+1
		case m.seen == 2:
			m.to = n + 1
		}
		b[n], m.seen = c, 0
		n++
	}
	return n
}

// Damaged returns the part of the last read, from its first byte with a parity or framing error to its last. It is empty if there was none.
func (m *marks) Damaged() (from, to int) { return m.from, m.to }
