package results

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

var notInFileName = regexp.MustCompile(`[^\pL\pN_-]+`)

// Folder returns the folder for a run's results: out, unless that holds
// anything, or without out a new one under "runs".
func Folder(out, name string) (string, error) {
	if out == "" {
		base := filepath.Join("runs", notInFileName.ReplaceAllString(name, "-")+time.Now().Format("-20060102-150405"))
		out = base
		for n := 2; textfile.Exists(out); n++ {
			out = base + "-" + strconv.Itoa(n)
		}
	}
	entries, err := os.ReadDir(out)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return "", fmt.Errorf("--out %w", textfile.Explain(out, err))
	case len(entries) > 0:
		return "", fmt.Errorf("--out %s: the folder exists and is not empty; a run never overwrites (choose another)", out)
	}
	return out, nil
}

// writeFile leaves the whole file or none, since a part could be taken for the whole.
func writeFile(path string, write func(*bufio.Writer) error) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(f, 256<<10)
	if err = cmp.Or(write(w), w.Flush(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// WriteSummary writes summary.json into a run's folder.
func WriteSummary(dir string, summary any) error {
	return writeFile(filepath.Join(dir, "summary.json"), func(w *bufio.Writer) error {
		e := json.NewEncoder(w)
		e.SetIndent("", "  ")
		return e.Encode(summary)
	})
}
