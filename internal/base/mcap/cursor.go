package mcap

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"maps"

	"github.com/klauspost/compress/zstd"
)

const (
	// chunkHead is the size of a zstd chunk's record up to its data, and
	// chunkMark is what lies at markAt in it.
	chunkHead = 9 + 28 + 8 + 8
	markAt    = 9 + 28
	chunkMark = "\x04\x00\x00\x00zstd"

	maxChunk  = 256 << 20
	maxDamage = 100
	tooLong   = "a record is longer than the file"
)

// Damage is a part of a file that could not be read, or is not as it was written.
type Damage struct {
	From int64  `json:"from_byte"`
	To   int64  `json:"to_byte"`
	What string `json:"what"`
}

func (d Damage) String() string { return fmt.Sprintf("bytes %d to %d: %s", d.From, d.To, d.What) }

// A Cursor reads messages in the file's order, one chunk in memory at a time.
// It goes on after damage. Its buffers grow only with bytes that are really
// there, never by what a size field says.
type Cursor struct {
	Damage []Damage // so far

	file    *File
	in      *bufio.Reader
	offset  int64
	crc     hash.Hash32 // of the data section; nil unless read from the start
	zstd    *zstd.Decoder
	chunk   bytes.Buffer
	records fields
	topics  map[uint64]string
	message Message
	chunkAt int64
	done    bool
	cut     int64 // where the record begins that the file ends in, if it does

	// The chunk's messages less its index entries, as a sum of hashes.
	unindexed uint64
	indexFrom int64
}

// Cursor starts at an offset from ChunksWith, or at 0.
func (f *File) Cursor(offset int64) *Cursor {
	c := &Cursor{file: f, topics: map[uint64]string{}, in: bufio.NewReaderSize(nil, 64<<10)}
	c.zstd, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(8<<20)) // the options are valid
	if c.seek(offset); offset == 0 {
		c.crc = crc32.NewIEEE()
		if head, _ := c.in.Peek(len(magic)); string(head) != magic[:len(head)] {
			c.damaged(0, int64(len(magic)), "the magic is wrong")
		}
		c.done = !c.skip(int64(len(magic)))
	}
	return c
}

func (c *Cursor) seek(offset int64) {
	c.offset = offset
	// A negative length would be no limit, and the file may have grown.
	c.in.Reset(io.NewSectionReader(c.file.at, offset, max(c.file.size-offset, 0)))
}

// Chunk returns the offset of the chunk that the latest message lies in.
func (c *Cursor) Chunk() int64 { return c.chunkAt }

// Return moves to the start of a chunk that another cursor has passed, and knows the file as that one does.
func (c *Cursor) Return(other *Cursor, chunk int64) {
	c.file, c.topics = other.file, maps.Clone(other.topics)
	c.crc, c.records, c.unindexed, c.done, c.cut, c.Damage = nil, fields{}, 0, false, 0, nil
	c.seek(chunk)
}

// Grow says that the file, which is still being written, now has this size.
func (c *Cursor) Grow(size int64) {
	if c.done && c.cut > 0 && size > c.file.size {
		c.file = &File{at: c.file.at, size: size}
		c.seek(c.cut)
		c.done, c.cut = false, 0
	}
}

// Read reads on in the file, and adds to the CRC.
func (c *Cursor) Read(b []byte) (int, error) {
	n, err := c.in.Read(b)
	if c.offset += int64(n); c.crc != nil {
		c.crc.Write(b[:n])
	}
	return n, err
}

func (c *Cursor) skip(n int64) bool {
	_, err := io.CopyN(io.Discard, c, n)
	return err == nil
}

func (c *Cursor) damaged(from, to int64, what string) {
	if c.crc = nil; len(c.Damage) < maxDamage {
		c.Damage = append(c.Damage, Damage{from, to, what})
	} else {
		c.Damage[maxDamage-1].To = to
	}
}

func entryHash(channel, time, offset uint64) uint64 {
	return (time*0x9e3779b97f4a7c15 ^ offset<<16 ^ channel) * 0xbf58476d1ce4e5b9
}

// Next returns the next message, or nil at the end.
func (c *Cursor) Next() *Message {
	for !c.done {
		if len(c.records.rest) == 0 {
			c.nextRecord()
			continue
		}
		at := uint64(c.chunk.Len() - len(c.records.rest))
		op := c.records.uint(1)
		body := fields{rest: c.records.take(c.records.uint(8))}
		switch id := body.uint(2); op {
		case opChannel:
			body.take(2)
			c.topics[id] = string(body.bytes())
		case opMessage:
			body.take(4)
			c.message.Topic, c.message.Time = c.topics[id], body.uint(8)
			if body.take(8); !body.short {
				c.message.Data = body.rest
				c.unindexed += entryHash(id, c.message.Time, at)
				return &c.message
			}
		}
	}
	return nil
}

// ChunkEnded reports whether the message that Next has returned was the last of its chunk.
func (c *Cursor) ChunkEnded() bool { return len(c.records.rest) == 0 }

// nextRecord reads one of the data section.
func (c *Cursor) nextRecord() {
	start := c.offset
	head, _ := c.in.Peek(chunkHead) // a short one shows below
	body := fields{rest: head}
	op, length := body.uint(1), body.uint(8)
	if op != opMessageIndex && c.unindexed != 0 && (op == opChunk || op == opDataEnd) {
		c.damaged(c.indexFrom, start, "a chunk's index is wrong")
		c.unindexed = 0
	}
	problem := "no record begins here"
	switch {
	case body.short || length > uint64(c.file.size-start-9):
		problem = ""
	case op == opHeader && start == int64(len(magic)):
		if profile := body.bytes(); uint64(len(profile))+body.uint(4)+8 == length {
			c.skip(9 + int64(length))
			return
		}
	case op == opChunk && !body.short && len(head) == chunkHead:
		if problem = c.readChunk(body, length); problem == "" {
			return
		}
	case op == opMessageIndex:
		if channel := body.uint(2); body.uint(4)+6 == length && length%16 == 6 {
			c.readIndex(channel, length/16)
			return
		}
	case op == opDataEnd && length == 4:
		c.end(uint32(body.uint(4)))
		return
	}
	c.recover(start, problem)
}

func (c *Cursor) readChunk(head fields, length uint64) (problem string) {
	first, last, size, sum := head.uint(8), head.uint(8), head.uint(8), uint32(head.uint(4))
	if string(head.take(8)) != chunkMark || head.uint(8)+chunkHead-9 != length || size > maxChunk || first > last {
		return "a chunk's header is wrong"
	}
	c.chunkAt = c.offset
	c.skip(chunkHead)
	packed := &io.LimitedReader{R: c, N: int64(length) + 9 - chunkHead}
	c.chunk.Reset()
	err := c.zstd.Reset(packed)
	if err == nil {
		_, err = c.chunk.ReadFrom(io.LimitReader(c.zstd, int64(size)+1))
	}
	if err != nil || uint64(c.chunk.Len()) != size || crc32.ChecksumIEEE(c.chunk.Bytes()) != sum || !c.skip(packed.N) {
		return "a chunk fails its CRC"
	}
	c.records, c.indexFrom = fields{rest: c.chunk.Bytes()}, c.offset
	return ""
}

func (c *Cursor) readIndex(channel, entries uint64) {
	c.skip(9 + 6)
	var block [4096]byte
	for entries > 0 {
		b := block[:16*min(entries, uint64(len(block)/16))]
		if _, err := io.ReadFull(c, b); err != nil {
			return
		}
		for entries -= uint64(len(b) / 16); len(b) > 0; b = b[16:] {
			c.unindexed -= entryHash(channel, binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[8:]))
		}
	}
}

func (c *Cursor) end(sum uint32) {
	if c.crc != nil && c.crc.Sum32() != sum {
		c.damaged(0, c.offset+13, "the data section fails its CRC, outside the messages")
	}
	if c.file.closed && c.file.summary != c.offset+13 {
		c.damaged(c.offset+13, c.file.size, "the summary fails its CRC")
	}
	c.done = true
}

// recover goes on at the next chunk after a bad record. With no problem named,
// the record runs past the end: the file was cut there, unless more follows.
func (c *Cursor) recover(start int64, problem string) {
	unindexed := c.unindexed
	c.unindexed, c.crc = 0, nil
	for c.seek(start + 1); ; {
		window, _ := c.in.Peek(c.in.Size()) // less at the end
		if len(window) < chunkHead {
			break
		}
		i := bytes.Index(window[markAt:], []byte(chunkMark))
		if i >= 0 && window[i] == opChunk {
			c.skip(int64(i))
			c.damaged(start, c.offset, cmp.Or(problem, tooLong))
			return
		}
		if i < 0 {
			i = len(window) - chunkHead
		}
		c.skip(int64(i) + 1)
	}
	if c.done = true; problem != "" || c.file.closed {
		c.damaged(start, c.file.size, cmp.Or(problem, tooLong))
	} else {
		c.cut, c.unindexed = start, unindexed
	}
}
