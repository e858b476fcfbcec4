// Package mcap is a codec for the MCAP container format (mcap.dev).
//
// A file is a series of records, each an opcode, a 64-bit length and a body,
// all little-endian. Messages lie in zstd chunks, each followed by its index.
package mcap

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/tidelock/tidelock/internal/base/host"
)

const magic = "\x89MCAP0\r\n"

const (
	opHeader        = 0x01
	opFooter        = 0x02
	opSchema        = 0x03
	opChannel       = 0x04
	opMessage       = 0x05
	opChunk         = 0x06
	opMessageIndex  = 0x07
	opChunkIndex    = 0x08
	opStatistics    = 0x0b
	opSummaryOffset = 0x0e
	opDataEnd       = 0x0f
)

const chunkSize = 1 << 20

// A Channel is a stream of messages of one schema.
type Channel struct {
	Topic           string
	MessageEncoding string
	SchemaName      string
	SchemaEncoding  string
	Schema          []byte
}

type buffer []byte

func (b buffer) u16(v uint16) buffer   { return binary.LittleEndian.AppendUint16(b, v) }
func (b buffer) u32(v uint32) buffer   { return binary.LittleEndian.AppendUint32(b, v) }
func (b buffer) u64(v uint64) buffer   { return binary.LittleEndian.AppendUint64(b, v) }
func (b buffer) text(s string) buffer  { return append(b.u32(uint32(len(s))), s...) }
func (b buffer) bytes(s []byte) buffer { return append(b.u32(uint32(len(s))), s...) }

func (b buffer) record(op byte, body []byte) buffer {
	return append(append(b, op).u64(uint64(len(body))), body...)
}

type indexEntry struct{ time, offset uint64 }

type channelState struct {
	schema, channel buffer // whole records
	messages        uint64
	index           []indexEntry // within the open chunk
}

// A span is the earliest and the latest of some times.
type span struct{ first, last uint64 }

var noSpan = span{first: math.MaxUint64}

func (s *span) add(t uint64) { s.first, s.last = min(s.first, t), max(s.last, t) }

// A Writer writes one file, from one goroutine at a time. After an error it writes no more.
type Writer struct {
	file     *os.File
	spill    *host.Scratch // the chunk index waits here for the end, so that memory stays flat
	zstd     *zstd.Encoder
	offset   uint64
	crc      uint32
	err      error
	channels []*channelState

	chunk, out      buffer
	sealed          sealedChunk
	chunkSpan, span span
	chunks          uint32
}

// Create starts a file, which must not exist, and holds a lock on it until Close.
func Create(path, library string) (*Writer, error) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false), zstd.WithWindowSize(1<<17))
	if err != nil {
		return nil, err
	}
	w := &Writer{zstd: encoder, chunkSpan: noSpan, span: noSpan}
	if w.spill, err = host.NewScratch(filepath.Dir(path)); err != nil {
		return nil, err
	}
	if w.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return nil, errors.Join(err, w.spill.Close())
	}
	host.MarkInUse(w.file)
	_, err = w.emit(buffer(magic).record(opHeader, buffer{}.text("").text(library)))
	return w, err
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

func (w *Writer) emit(b []byte) (int, error) {
	if w.err == nil {
		_, w.err = w.file.Write(b)
		w.offset, w.crc = w.offset+uint64(len(b)), crc32.Update(w.crc, crc32.IEEETable, b)
	}
	return len(b), w.err
}

// Add declares a channel, and returns its id.
func (w *Writer) Add(c Channel) uint16 {
	id := uint16(len(w.channels) + 1)
	w.channels = append(w.channels, &channelState{
		schema:  buffer{}.record(opSchema, buffer{}.u16(id).text(c.SchemaName).text(c.SchemaEncoding).bytes(c.Schema)),
		channel: buffer{}.record(opChannel, buffer{}.u16(id).u16(id).text(c.Topic).text(c.MessageEncoding).u32(0)),
	})
	return id
}

// Write adds a message. Times need not rise.
func (w *Writer) Write(channel uint16, time uint64, data []byte) error {
	c := w.channels[channel-1]
	if len(c.index) == 0 { // each chunk declares its channels, and so can be read alone
		w.chunk = append(append(w.chunk, c.schema...), c.channel...)
	}
	c.messages, c.index = c.messages+1, append(c.index, indexEntry{time, uint64(len(w.chunk))})
	w.chunk = append(append(w.chunk, opMessage).u64(uint64(22+len(data))).u16(channel).u32(0).u64(time).u64(time), data...)
	w.chunkSpan.add(time)
	w.span.add(time)
	if len(w.chunk) >= chunkSize {
		w.seal()
	}
	return w.err
}

// A sealedChunk is being compressed by a goroutine of its own, while the next is filled.
type sealedChunk struct {
	done            chan struct{} // nil if there is none
	records, packed buffer
	crc             uint32
	span            span
	index           buffer // its message index records
	starts          []indexStart
}

type indexStart struct {
	channel uint16
	at      int
}

// seal ends the open chunk, once the one before is in the file.
func (w *Writer) seal() {
	w.emitSealed()
	s := &w.sealed
	s.records, w.chunk, s.span, w.chunkSpan = w.chunk, s.records[:0], w.chunkSpan, noSpan
	s.done, s.index, s.starts = make(chan struct{}), s.index[:0], s.starts[:0]
	go func(done chan struct{}) {
		s.packed, s.crc = w.zstd.EncodeAll(s.records, s.packed[:0]), crc32.ChecksumIEEE(s.records)
		close(done)
	}(s.done)
	for i, c := range w.channels {
		if len(c.index) == 0 {
			continue
		}
		slices.SortStableFunc(c.index, func(a, b indexEntry) int { return cmp.Compare(a.time, b.time) })
		s.starts = append(s.starts, indexStart{uint16(i + 1), len(s.index)})
		s.index = append(s.index, opMessageIndex).u64(uint64(6 + 16*len(c.index))).u16(uint16(i + 1)).u32(uint32(16 * len(c.index)))
		for _, e := range c.index {
			s.index = s.index.u64(e.time).u64(e.offset)
		}
		c.index = c.index[:0]
	}
}

func (w *Writer) emitSealed() {
	s := &w.sealed
	if s.done == nil {
		return
	}
	<-s.done
	times := buffer{}.u64(s.span.first).u64(s.span.last)
	head := slices.Clone(times).u64(uint64(len(s.records))).u32(s.crc).text("zstd").u64(uint64(len(s.packed)))
	out := append(append(append(w.out[:0], opChunk).u64(uint64(len(head)+len(s.packed))), head...), s.packed...)
	var offsets buffer
	for _, start := range s.starts {
		offsets = offsets.u16(start.channel).u64(w.offset + uint64(len(out)+start.at))
	}
	index := times.u64(w.offset).u64(uint64(len(out))).bytes(offsets).u64(uint64(len(s.index))).
		text("zstd").u64(uint64(len(s.packed))).u64(uint64(len(s.records)))
	w.out, w.chunks, s.done = append(out, s.index...), w.chunks+1, nil
	if _, err := w.emit(w.out); err == nil {
		_, w.err = w.spill.Write(buffer{}.record(opChunkIndex, index))
	}
}

// Flush ends the open chunk, and hands all that has been written to the operating system.
func (w *Writer) Flush() error {
	if len(w.chunk) > 0 {
		w.seal()
	}
	w.emitSealed()
	return w.err
}

// Sync waits until what has been flushed is on the disk. Unlike the other
// methods, it may run beside them.
func (w *Writer) Sync() error { return w.file.Sync() }

// Close writes the summary and closes the file.
func (w *Writer) Close() error {
	if w.Flush() == nil {
		w.summarise()
	}
	return errors.Join(w.err, w.file.Sync(), w.file.Close(), w.spill.Close())
}

func (w *Writer) summarise() {
	write := func(b []byte) { _, _ = w.emit(b) } // the error stays in w.err
	write(buffer{}.record(opDataEnd, buffer{}.u32(w.crc)))
	start := w.offset
	w.crc = 0

	var offsets, counts buffer
	group := func(op byte, records func()) {
		from := w.offset
		records()
		offsets = offsets.record(opSummaryOffset, buffer{op}.u64(from).u64(w.offset-from))
	}
	var messages uint64
	group(opSchema, func() {
		for i, c := range w.channels {
			write(c.schema)
			counts, messages = counts.u16(uint16(i+1)).u64(c.messages), messages+c.messages
		}
	})
	group(opChannel, func() {
		for _, c := range w.channels {
			write(c.channel)
		}
	})
	group(opStatistics, func() {
		write(buffer{}.record(opStatistics, buffer{}.u64(messages).u16(uint16(len(w.channels))).u32(uint32(len(w.channels))).
			u32(0).u32(0).u32(w.chunks).u64(min(w.span.first, w.span.last)).u64(w.span.last).bytes(counts)))
	})
	group(opChunkIndex, func() {
		if _, err := io.Copy(writerFunc(w.emit), bufio.NewReader(io.NewSectionReader(w.spill, 0, math.MaxInt64))); w.err == nil {
			w.err = err
		}
	})
	offsetsStart := w.offset
	write(offsets)
	write(buffer{opFooter}.u64(20).u64(start).u64(offsetsStart))
	write(append(buffer{}.u32(w.crc), magic...))
}
