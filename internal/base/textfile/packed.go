package textfile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"github.com/klauspost/compress/gzip"
)

// A packed file may grow to maxGrowth times its size, or to alwaysAllowed.
// Real tracks grow about tenfold.
const (
	maxGrowth     = 100
	alwaysAllowed = 16 << 20
)

var errBomb = fmt.Errorf("it unpacks to more than %d times its size, which is the limit (unpack it first)", maxGrowth)

// counted counts the bytes that are read.
type counted struct {
	io.Reader
	n int64
}

func (c *counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n += int64(n)
	return n, err
}

// bounded compares the content with the packed bytes used so far, so that a large bomb is refused as early as a small one.
type bounded struct {
	content counted
	packed  *int64
	err     error // kept, for a look ahead at the first bytes must not use it up
}

func (b *bounded) Read(p []byte) (int, error) {
	if b.err != nil {
		return 0, b.err
	}
	n, err := b.content.Read(p)
	if b.content.n > max(maxGrowth**b.packed, alwaysAllowed) {
		n, b.err = 0, errBomb
	} else if errors.Is(err, io.EOF) {
		b.err = err
	} else if err != nil {
		b.err = damaged(err)
	}
	return n, b.err
}

func damaged(err error) error {
	return fmt.Errorf("the packed file is cut short, damaged or locked (copy it again, or unpack it first): %w", err)
}

// unpack goes by a file's first bytes, not by its name.
func unpack(f *os.File) (io.Reader, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	packed := &counted{Reader: f}
	in := bufio.NewReaderSize(packed, 64<<10)
	var content io.Reader
	switch head, err := in.Peek(4); {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		if content, err = gzip.NewReader(in); err != nil {
			return nil, damaged(err)
		}
	case bytes.Equal(head, []byte("PK\x03\x04")):
		packed.n = info.Size() // a member states its size, and is checked before it is read
		if content, err = member(f, info.Size()); err != nil {
			return nil, err
		}
	default:
		return in, nil
	}
	return &bounded{content: counted{Reader: content}, packed: &packed.n}, nil
}

// member opens the one file of a zip archive, or its one CSV or KML file.
func member(f io.ReaderAt, size int64) (io.Reader, error) {
	archive, err := zip.NewReader(f, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name is used as a path
		return nil, damaged(err)
	}
	var files, tables []*zip.File
	for _, file := range archive.File {
		switch name := strings.ToLower(file.Name); {
		case name == "[content_types].xml" || name == "mimetype":
			return nil, errors.New("this is a spreadsheet or a document; save it as CSV")
		case file.FileInfo().IsDir() || strings.HasPrefix(name, "__macosx/") || strings.HasPrefix(path.Base(name), "."):
		case path.Ext(name) == ".csv" || path.Ext(name) == ".kml":
			tables = append(tables, file)
			fallthrough
		default:
			files = append(files, file)
		}
	}
	if len(tables) == 1 {
		files = tables
	}
	if len(files) != 1 {
		return nil, fmt.Errorf("the archive holds %d files; unpack it, and name each that you want", len(files))
	}
	if files[0].UncompressedSize64 > uint64(max(maxGrowth*size, alwaysAllowed)) {
		return nil, errBomb
	}
	content, err := files[0].Open()
	if err != nil { // Windows packs large files with Deflate64
		return nil, fmt.Errorf("%w (unpack it first)", err)
	}
	return content, nil
}
