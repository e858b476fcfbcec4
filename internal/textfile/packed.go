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

type bounded struct {
	io.Reader
	left int64
}

func (b *bounded) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if b.left -= int64(n); b.left < 0 {
		return 0, errBomb
	}
	return n, err
}

// unpack goes by a file's first bytes, not by its name.
func unpack(f *os.File) (io.Reader, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	in := bufio.NewReaderSize(f, 64<<10)
	var content io.Reader
	switch head, err := in.Peek(4); {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		if content, err = gzip.NewReader(in); err != nil {
			return nil, err
		}
	case bytes.Equal(head, []byte("PK\x03\x04")):
		if content, err = member(f, info.Size()); err != nil {
			return nil, err
		}
	default:
		return in, nil
	}
	return &bounded{content, max(maxGrowth*info.Size(), alwaysAllowed)}, nil
}

// member opens the one file of a zip archive, or its one CSV file.
func member(f io.ReaderAt, size int64) (io.Reader, error) {
	archive, err := zip.NewReader(f, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name is used as a path
		return nil, err
	}
	var files, tables []*zip.File
	for _, file := range archive.File {
		switch name := strings.ToLower(file.Name); {
		case name == "[content_types].xml" || name == "mimetype":
			return nil, errors.New("this is a spreadsheet or a document; save it as CSV")
		case file.FileInfo().IsDir() || strings.HasPrefix(name, "__macosx/") || strings.HasPrefix(path.Base(name), "."):
		case path.Ext(name) == ".csv":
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
	return files[0].Open()
}
