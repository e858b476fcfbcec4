package mcap

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
)

const footerSize = 9 + 20 + len(magic)

// ErrNotMCAP says that a file does not begin as one.
var ErrNotMCAP = errors.New("not an MCAP file")

// A Message is one message. Data is valid until the next is read.
type Message struct {
	Topic string
	Time  uint64
	Data  []byte
}

// A File is an MCAP file, which may be cut or damaged.
type File struct {
	at      io.ReaderAt
	size    int64
	closed  bool  // it ends with the magic
	summary int64 // where that starts, if its CRC is right; else 0
}

// Open reads a file's beginning and end.
func Open(at io.ReaderAt, size int64) (*File, error) {
	f := &File{at: at, size: size}
	head := make([]byte, min(size, int64(len(magic))))
	if _, err := at.ReadAt(head, 0); err != nil && size > 0 {
		return nil, err
	}
	var footer [footerSize]byte
	if size >= int64(len(magic)+footerSize) {
		if _, err := at.ReadAt(footer[:], size-int64(footerSize)); err != nil {
			return nil, err
		}
	}
	f.closed = string(footer[29:]) == magic
	if string(head) != magic[:len(head)] && !f.closed {
		return nil, ErrNotMCAP
	}
	start, end := int64(binary.LittleEndian.Uint64(footer[9:])), size-int64(len(magic))-4
	if f.closed && start > 0 && start < end {
		sum := crc32.NewIEEE()
		if _, err := io.Copy(sum, io.NewSectionReader(at, start, end-start)); err != nil {
			return nil, err
		}
		if sum.Sum32() == binary.LittleEndian.Uint32(footer[25:]) {
			f.summary = start
		}
	}
	return f, nil
}

// Closed reports whether the file has its end.
func (f *File) Closed() bool { return f.closed }

// fields reads a record's body. Past the end it gives zeros, and sets short.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) take(n uint64) []byte {
	if n > uint64(len(f.rest)) {
		f.short, f.rest = true, nil
		return nil
	}
	b := f.rest[:n]
	f.rest = f.rest[n:]
	return b
}

func (f *fields) uint(size uint64) uint64 {
	var b [8]byte
	copy(b[:], f.take(size))
	return binary.LittleEndian.Uint64(b[:])
}

func (f *fields) bytes() []byte { return f.take(f.uint(4)) }

// ChunksWith returns where the chunks lie that have messages of a topic, from
// the summary alone. It returns false if the file has no sound summary.
func (f *File) ChunksWith(topic string) (offsets []int64, ok bool) {
	if f.summary == 0 {
		return nil, false
	}
	in := bufio.NewReaderSize(io.NewSectionReader(f.at, f.summary, f.size-f.summary), 64<<10)
	id := uint64(1 << 16)
	for {
		head, err := in.Peek(9)
		if err != nil || head[0] == opFooter {
			return offsets, err == nil
		}
		op, length := head[0], min(binary.LittleEndian.Uint64(head[1:]), uint64(f.size))
		record, _ := in.Peek(9 + int(min(length, 32<<10))) // a short one shows below
		body := fields{rest: record[9:]}
		switch op {
		case opChannel:
			channel := body.uint(2)
			if body.take(2); string(body.bytes()) == topic {
				id = channel
			}
		case opChunkIndex:
			body.take(16)
			offset := body.uint(8)
			body.take(8)
			for channels := (fields{rest: body.bytes()}); len(channels.rest) > 0; channels.take(8) {
				if channels.uint(2) == id && offset < uint64(f.size) {
					offsets = append(offsets, int64(offset))
				}
			}
		}
		if _, err := in.Discard(9 + int(length)); err != nil {
			return nil, false
		}
	}
}
