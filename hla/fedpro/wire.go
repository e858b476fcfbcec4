// Package fedpro speaks the Federate Protocol of HLA 4 (IEEE 1516-2025).
//
// A [Client] is an hla.RTI that lies across a network. A [Server] serves the
// embedded RTI to any client of the protocol. A session outlives its
// connection: each side keeps what the other has not acknowledged, and sends
// it again on resuming.
package fedpro

import (
	"encoding/binary"
	"iter"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// A message is one of Protocol Buffers. A field that is absent or damaged reads as empty.
type message []byte

type number = protowire.Number

func (m message) head(n number, size int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, n, protowire.BytesType), uint64(size))
}

func (m message) with(n number, data []byte) message { return append(m.head(n, len(data)), data...) }

func (m message) withText(n number, text string) message {
	return append(m.head(n, len(text)), text...)
}

func (m message) withInt(n number, v uint64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, n, protowire.VarintType), v)
}

func (m message) withBool(n number, v bool) message { return m.withInt(n, protowire.EncodeBool(v)) }

// boxed is the size of a field with a number under 16.
func boxed(size int) int { return 1 + protowire.SizeBytes(size) }

// withHandle adds a handle, which is a message with opaque bytes in field 1.
func (m message) withHandle(n number, handle string) message {
	return m.head(n, boxed(len(handle))).withText(1, handle)
}

func (m message) withHandles(n number, handles []string) message {
	var set message
	for _, h := range handles {
		set = set.withHandle(1, h)
	}
	return m.with(n, set)
}

// withValues adds a map from handles to bytes. Each value's name is its handle.
func (m message) withValues(n number, values hla.Values) message {
	pair := func(v hla.Value) int { return boxed(boxed(len(v.Name))) + boxed(len(v.Data)) }
	size := 0
	for _, v := range values {
		size += boxed(pair(v))
	}
	m = m.head(n, size)
	for _, v := range values {
		m = m.head(1, pair(v)).withHandle(1, v.Name).with(2, v.Data)
	}
	return m
}

// next splits off the first field. Its number is 0 if there is none.
func (m message) next() (n number, data message, v uint64, rest message) {
	n, kind, size := protowire.ConsumeTag(m)
	if size < 0 {
		return 0, nil, 0, nil
	}
	switch m = m[size:]; kind {
	case protowire.BytesType:
		data, size = protowire.ConsumeBytes(m)
	case protowire.VarintType:
		v, size = protowire.ConsumeVarint(m)
	case protowire.Fixed32Type, protowire.Fixed64Type:
		size = protowire.ConsumeFieldValue(n, kind, m)
	default:
		size = -1
	}
	if size < 0 {
		return 0, nil, 0, nil
	}
	return n, data[:len(data):len(data)], v, m[size:]
}

func (m message) find(want number) (message, uint64) {
	for n, data, v, rest := m.next(); n != 0; n, data, v, rest = rest.next() {
		if n == want {
			return data, v
		}
	}
	return nil, 0
}

func (m message) each(want number) iter.Seq[message] {
	return func(yield func(message) bool) {
		for n, data, _, rest := m.next(); n != 0 && (n != want || yield(data)); {
			n, data, _, rest = rest.next()
		}
	}
}

func (m message) get(n number) message   { data, _ := m.find(n); return data }
func (m message) int(n number) uint64    { _, v := m.find(n); return v }
func (m message) text(n number) string   { return string(m.get(n)) }
func (m message) handle(n number) string { return m.get(n).text(1) }

func (m message) handles(n number) (handles []string) {
	for h := range m.get(n).each(1) {
		handles = append(handles, h.text(1))
	}
	return handles
}

// values reads a map from handles to bytes, and leaves out those that name does not know.
func (m message) values(n number, name func(handle []byte) string) hla.Values {
	set, count := m.get(n), 0
	for range set.each(1) {
		count++
	}
	values := make(hla.Values, 0, min(count, 256))
	for pair := range set.each(1) {
		if name := name(pair.get(1).get(1)); name != "" {
			values = append(values, hla.Value{Name: name, Data: pair.get(2)})
		}
	}
	return values
}

// A timeKind is a federation's representation of logical time.
type timeKind string

const (
	integerTime timeKind = "HLAinteger64Time"
	floatTime   timeKind = "HLAfloat64Time" // taken as seconds
)

// withTime adds an exact time or interval.
func (m message) withTime(n number, t hla.Time) message {
	return binary.BigEndian.AppendUint64(m.head(n, boxed(8)).head(1, 8), uint64(t))
}

// time reads an exact time or interval. One that is not valid is [hla.Unstamped].
func (m message) time(n number, scale served.Scale) hla.Time {
	data := m.get(n).get(1)
	if len(data) != 8 {
		return hla.Unstamped
	}
	return scale.Read(binary.BigEndian.Uint64(data))
}

func (m message) texts(n number) (texts []string) {
	for text := range m.each(n) {
		texts = append(texts, string(text))
	}
	return texts
}
