package drivers

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

// A table is one of a Modbus device's four. The first two can be written.
type table int

const (
	holdingRegisters table = iota
	coils
	inputRegisters
	discreteInputs
)

var (
	tableKeys      = [...]string{"register", "coil", "input_register", "discrete_input"}
	readFunction   = [...]byte{3, 1, 4, 2}
	writeFunction  = [...]byte{16, 15}
	singleFunction = [...]byte{6, 5}
)

func (t table) bits() bool { return t == coils || t == discreteInputs }

// maxRun is how many registers or bits one request covers. The protocol allows 123.
const maxRun = 120

type modbusSettings struct {
	unit      byte
	swapBytes bool // within a register
	lowFirst  bool // the order of a wide field's registers
	gap       time.Duration
	requests  []request // one exchange: the writes, then the reads
}

// A request reads or writes fields that lie side by side.
type request struct {
	function       byte
	table          table
	address, count int
	fields         []int // places in Send or Receive
	part           int   // which of its field's registers a single write has
}

func (r *request) writes() bool { return r.function >= 5 }
func (r *request) single() bool { return r.function == 5 || r.function == 6 }

func (r *request) String() string {
	return fmt.Sprintf("function %d, for %s %d to %d", r.function, tableKeys[r.table], r.address, r.address+r.count-1)
}

func (r *request) dataSize() int {
	if r.table.bits() {
		return (r.count + 7) / 8
	}
	return 2 * r.count
}

// sizes returns the bytes of the request and of its reply.
func (r *request) sizes() (request, reply int) {
	if r.single() {
		return 8, 8
	}
	if r.writes() {
		return 9 + r.dataSize(), 8
	}
	return 8, 5 + r.dataSize()
}

func (m *modbusSettings) bytes() (n int) {
	for i := range m.requests {
		request, reply := m.requests[i].sizes()
		n += request + reply
	}
	return n
}

func (f *Field) parseAddress(n *textfile.Node) {
	for t, key := range tableKeys {
		if at := n.Get(key); at.Given() {
			at.Check(f.address < 0, "%q has a second address", f.Name)
			f.table, f.address = table(t), at.Int(0, 0, 0xFFFF)
		}
	}
	if f.table.bits() {
		f.kind, f.size = 'u', 1
	}
}

// width returns the registers or bits that the field takes.
func (f *Field) width() int { return (f.size + 1) / 2 }

func (d *Device) parseModbus(n *textfile.Node) {
	lowest, highest := 1, 247
	if d.network.given() {
		lowest, highest = 0, 255
	}
	d.modbus = modbusSettings{
		unit:      byte(n.Get("unit").Int(1, lowest, highest)),
		swapBytes: n.Get("byte_order").Choice("big", "little") == "little",
		gap:       textfile.Parse(n.Get("gap"), max(d.line.Time(7)/2, 1750*time.Microsecond), units.Duration),
	}
	if d.network.given() {
		d.modbus.gap = textfile.Parse(n.Get("gap"), 0, units.Duration)
	}
	if d.modbus.lowFirst = d.modbus.swapBytes; n.Get("word_order").Given() {
		d.modbus.lowFirst = n.Get("word_order").Choice("big", "little") == "little"
	}
	var last Field
	for _, fields := range [][]Field{d.Send, d.Receive} {
		for i := range fields {
			f := &fields[i]
			if f.address < 0 && f.shares {
				f.table, f.address = last.table, last.address
			} else if f.address < 0 {
				if f.address = 0; !last.table.bits() {
					f.table, f.address = last.table, last.address+last.width()
				}
			}
			if !f.table.bits() {
				last = *f
			}
			n.Check(f.address+f.width() <= 1<<16, "%q lies past the last register", f.Name)
		}
	}
	// A device acts on a new sequence, so that goes out last.
	writes := plan(n, d.Send, writeFunction[:])
	if i := slices.IndexFunc(writes, func(r request) bool { return slices.Contains(r.fields, Index(d.Send, Sequence)) }); i >= 0 {
		writes[i], writes[len(writes)-1] = writes[len(writes)-1], writes[i]
	}
	// And its echo is read first, so that the rest is no older.
	reads := plan(n, d.Receive, readFunction[:])
	if i := slices.IndexFunc(reads, func(r request) bool { return slices.Contains(r.fields, Index(d.Receive, Sequence)) }); i >= 0 {
		reads[i], reads[0] = reads[0], reads[i]
	}
	d.modbus.requests = slices.Concat(writes, reads)
	if n.Get("writes").Choice("multiple", "single") == "single" {
		d.modbus.requests = d.singly(d.singly(d.modbus.requests, coils), holdingRegisters)
	}
}

// singly returns the requests with one write for each register or coil of a table. The sequence still goes out last.
func (d *Device) singly(requests []request, t table) (all []request) {
	for _, r := range requests {
		if r.function != writeFunction[t] {
			all = append(all, r)
			continue
		}
		var last []request
		for rest := r.fields; len(rest) > 0; {
			f, to, n := &d.Send[rest[0]], &all, 1
			for n < len(rest) && d.Send[rest[n]].address == f.address { // bit fields
				n++
			}
			if slices.Contains(rest[:n], Index(d.Send, Sequence)) {
				to = &last
			}
			for part := range f.width() {
				*to = append(*to, request{singleFunction[t], t, f.address + part, 1, rest[:n], part})
			}
			rest = rest[n:]
		}
		all = append(all, last...)
	}
	return all
}

// singleValue returns what a single write carries in place of a count.
func (m *modbusSettings) singleValue(r *request, fields []Field, values []float64) uint16 {
	f := &fields[r.fields[0]]
	var word uint64
	for _, i := range r.fields {
		word |= fields[i].intoRegisters(values[i])
	}
	if r.table.bits() {
		return uint16(word) * 0xFF00
	}
	return uint16(m.arrange(word, f.width()) >> (16 * r.part))
}

// intoRegisters is intoWord, except that a whole i8 fills its register with its sign. fromRegisters is the reverse.
func (f *Field) intoRegisters(v float64) uint64 {
	if f.length == 0 {
		return f.bits(v)
	}
	return f.intoWord(v)
}

func (f *Field) fromRegisters(word uint64) float64 {
	if f.length == 0 {
		return f.fromBits(word)
	}
	return f.fromWord(word)
}

// plan covers fields with as few requests as touch nothing else.
func plan(n *textfile.Node, fields []Field, functions []byte) (requests []request) {
	if n.Err() != nil {
		return nil
	}
	order := make([]int, len(fields))
	for i := range order {
		order[i] = i
	}
	place := func(i int) int { return int(fields[i].table)<<17 | fields[i].address }
	slices.SortStableFunc(order, func(a, b int) int { return place(a) - place(b) })
	end, taken := -1, uint64(0) // the bits of the last word that bit fields have
	for at, i := range order {
		f := &fields[i]
		if own := f.mask() << f.shift; f.length > 0 && taken != 0 && taken&own == 0 && place(i) == place(order[at-1]) && place(i)+f.width() == end {
			r := &requests[len(requests)-1]
			r.fields, taken = append(r.fields, i), taken|own
			continue
		} else if taken = 0; f.length > 0 {
			taken = own
		}
		n.Check(place(i) >= end, "%q overlaps another field at %s %d (a 32-bit field takes two registers)", f.Name, tableKeys[f.table], f.address)
		if place(i) != end || requests[len(requests)-1].count+f.width() > maxRun {
			requests = append(requests, request{function: functions[f.table], table: f.table, address: f.address})
		}
		r := &requests[len(requests)-1]
		r.fields, r.count, end = append(r.fields, i), r.count+f.width(), place(i)+f.width()
	}
	return requests
}

// arrange turns a number's registers, lowest first, into the device's order; or back.
func (m *modbusSettings) arrange(v uint64, width int) (arranged uint64) {
	for i := range width {
		register := uint16(v >> (16 * i))
		if m.swapBytes {
			register = bits.ReverseBytes16(register)
		}
		if !m.lowFirst {
			i = width - 1 - i
		}
		arranged |= uint64(register) << (16 * i)
	}
	return arranged
}

// appendData appends the count of bytes, and the request's fields.
func (m *modbusSettings) appendData(buf []byte, r *request, fields []Field, values []float64) []byte {
	buf = append(buf, byte(r.dataSize()))
	start := len(buf)
	buf = buf[:start+r.dataSize()]
	clear(buf[start:])
	for _, i := range r.fields {
		f, data := &fields[i], buf[start:]
		at := f.address - r.address
		if r.table.bits() {
			data[at/8] |= byte(f.bits(values[i])) << (at % 8)
			continue
		}
		registers := m.arrange(f.intoRegisters(values[i]), f.width())
		for w := range f.width() {
			register := data[2*(at+w):]
			binary.BigEndian.PutUint16(register, binary.BigEndian.Uint16(register)|uint16(registers>>(16*w)))
		}
	}
	return buf
}

func (m *modbusSettings) parseData(data []byte, r *request, fields []Field, values []float64) {
	for _, i := range r.fields {
		f := &fields[i]
		at := f.address - r.address
		if r.table.bits() {
			values[i] = f.fromBits(uint64(data[at/8] >> (at % 8) & 1))
			continue
		}
		var registers uint64
		for w := range f.width() {
			registers |= uint64(binary.BigEndian.Uint16(data[2*(at+w):])) << (16 * w)
		}
		values[i] = f.fromRegisters(m.arrange(registers, f.width()))
	}
}
