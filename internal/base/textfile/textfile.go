// Package textfile reads text as people save it, and YAML with line numbers.
//
// Whatever a file's encoding and line ends, readers see UTF-8 and "\n".
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Open opens a text file for reading. It may be packed with gzip or zip.
func Open(path string) (io.ReadCloser, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, Explain(path, err)
	}
	unpacked, err := unpack(f)
	if err != nil {
		f.Close()
		return nil, Explain(path, err)
	}
	return struct {
		io.Reader
		io.Closer
	}{Decode(unpacked), f}, nil
}

// Read reads a whole text file of at most limit bytes.
func Read(path string, limit int64) ([]byte, error) {
	r, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	text, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, Explain(path, err)
	}
	if int64(len(text)) > limit {
		return nil, fmt.Errorf("%s: larger than the limit of %d MiB", path, limit>>20)
	}
	return text, nil
}

// Explain words a file's error as "path: cause", without the system call's name.
func Explain(path string, err error) error {
	if pe, ok := errors.AsType[*fs.PathError](err); ok {
		err = pe.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Decode converts UTF-8, UTF-16 or Windows-1252 with any line end.
func Decode(r io.Reader) io.Reader {
	in := bufio.NewReaderSize(r, 64<<10)
	head, _ := in.Peek(4) // an error comes again on the first read
	utf16 := func(order unicode.Endianness) io.Reader {
		return transform.NewReader(in, transform.Chain(unicode.UTF16(order, unicode.UseBOM).NewDecoder(), plain{}))
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		_, _ = in.Discard(3) // the bytes are in the buffer
	case bytes.Equal(head, []byte("\xff\xfe\x00\x00")), bytes.Equal(head, []byte("\x00\x00\xfe\xff")):
		return transform.NewReader(in, transform.Chain(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder(), plain{}))
	case bytes.HasPrefix(head, []byte("\xff\xfe")), len(head) == 4 && head[0] != 0 && head[1] == 0 && head[3] == 0:
		return utf16(unicode.LittleEndian)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) == 4 && head[0] == 0 && head[1] != 0 && head[2] == 0:
		return utf16(unicode.BigEndian)
	}
	return transform.NewReader(in, plain{})
}

// plain unifies line ends, and takes a byte that is not UTF-8 as Windows-1252.
type plain struct{ transform.NopResetter }

func (plain) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		if n := copy(dst[written:], src[read:read+ordinary(src[read:])]); n > 0 {
			written, read = written+n, read+n
			continue
		}
		r, size := rune(src[read]), 1
		switch {
		case r == '\r':
			if read+1 == len(src) && !atEOF {
				return written, read, transform.ErrShortSrc
			}
			if r = '\n'; read+1 < len(src) && src[read+1] == '\n' {
				size = 2
			}
		case r >= utf8.RuneSelf:
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			if r, size = utf8.DecodeRune(src[read:]); size == 1 {
				r = charmap.Windows1252.DecodeByte(src[read])
			}
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}

// Beside resolves a path that a file in dir gives.
func Beside(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// ordinary returns how many bytes at the start need no change.
func ordinary(text []byte) int {
	for i, b := range text {
		if b == '\r' || b >= utf8.RuneSelf {
			return i
		}
	}
	return len(text)
}

// Exists reports whether there is anything at path.
func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
