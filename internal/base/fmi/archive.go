package fmi

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

// The limits of an archive, once it is unpacked.
const (
	maxFiles = 100_000
	maxBytes = 2 << 30
	maxRatio = 200 // to its packed size, beyond the first 64 MiB
)

func entryName(f *zip.File) string {
	return strings.TrimPrefix(strings.ReplaceAll(f.Name, `\`, "/"), "./")
}

// open refuses an archive that would write outside its folder or unpack without bound.
// The reader holds each file to the size that it declares.
func open(path string) (*zip.ReadCloser, error) {
	archive, err := zip.OpenReader(path)
	if errors.Is(err, zip.ErrFormat) {
		return nil, fmt.Errorf("%s: not an FMU, which is a zip archive", path)
	} else if archive == nil {
		return nil, textfile.Explain(path, err)
	}
	var total uint64
	info, err := os.Stat(path)
	for _, f := range archive.File {
		total += min(f.UncompressedSize64, maxBytes+1)
		switch name := entryName(f); {
		case err != nil:
		case name != "" && !filepath.IsLocal(name):
			err = fmt.Errorf("its file %.100q would lie outside its folder", f.Name)
		case f.Mode().Type()&^fs.ModeDir != 0:
			err = fmt.Errorf("its file %.100q is a link or a device (pack the file itself)", f.Name)
		case len(archive.File) > maxFiles || total > maxBytes || total > 64<<20+maxRatio*uint64(info.Size()):
			err = fmt.Errorf("it would unpack beyond the limits of %d files, 2 GiB and %d times its size", maxFiles, maxRatio)
		}
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), archive.Close())
	}
	return archive, nil
}

// Unpack writes an FMU's files into a folder.
func Unpack(path, dir string) error {
	archive, err := open(path)
	if err != nil {
		return err
	}
	defer archive.Close()
	for _, f := range archive.File {
		if name := entryName(f); name != "" && !strings.HasSuffix(name, "/") {
			if err := unpackFile(f, filepath.Join(dir, name)); err != nil {
				return fmt.Errorf("%s: unpacking %s: %w", path, name, err)
			}
		}
	}
	return nil
}

func unpackFile(f *zip.File, path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	from, err := f.Open()
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o700)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Close())
}
