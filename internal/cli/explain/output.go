package explain

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// dashForStdout gives "-" for any path of standard output, so that no message follows the data there.
func dashForStdout(path string) string {
	info, _ := os.Stat(path) // nil is the same as no file
	if stdout, _ := os.Stdout.Stat(); os.SameFile(info, stdout) {
		return "-"
	}
	return path
}

// writeOutput writes to standard output for "-". A file appears only once it is whole, and never in place of a run's own.
func writeOutput(story *analysis.Story, path string, write func(*os.File) error) error {
	if path == "-" {
		return write(os.Stdout)
	}
	if real, err := filepath.EvalSymlinks(path); err == nil {
		path = real
	}
	info, err := os.Stat(path)
	log, _ := os.Stat(story.Log.Path) // nil is the same as no file
	ofARun := slices.Contains([]string{runlog.FileName, "summary.json", "passages.csv"}, filepath.Base(path)) && textfile.Exists(filepath.Join(filepath.Dir(path), runlog.FileName))
	switch {
	case ofARun || os.SameFile(info, log):
		return refusal.Mark(fmt.Errorf("%s is a run's own file: choose another --out", path))
	case err == nil && info.IsDir():
		return refusal.Mark(fmt.Errorf("%s is a folder: name a file", path))
	case isStream(path):
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return refusal.Mark(textfile.Explain(path, err))
		}
		return finish(write(f), f)
	}
	f, err := os.OpenFile(fmt.Sprintf("%s.%d.part", path, os.Getpid()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return refusal.Mark(textfile.Explain(path, err))
	}
	defer os.Remove(f.Name())
	if err := finish(write(f), f); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// isStream reports whether an output is standard output, a pipe or a device: written, and not replaced.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func finish(err error, f io.Closer) error { return cmp.Or(err, f.Close()) }
