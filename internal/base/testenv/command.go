package testenv

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
)

// A Command is the tidelock command, built from the present source for one package's tests.
type Command struct {
	dir   string
	built sync.Once
	err   error
}

// Path builds the command if need be, and returns its path. Call it from a test, and not from TestMain.
//
// Go's test cache knows only the files that a test itself looks at while it runs, and nothing of
// what a compiler reads for it. So this also looks at every file of the repository.
func (c *Command) Path(buildFlags ...string) string {
	c.built.Do(func() {
		root := root()
		_ = filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
			if err == nil && d.IsDir() && slices.Contains([]string{".git", "node_modules", "runs"}, d.Name()) {
				return filepath.SkipDir
			}
			_, _ = os.Stat(path) // the cache takes note
			return nil
		})
		if c.dir, c.err = os.MkdirTemp("", "tidelock-test-"); c.err != nil {
			return
		}
		build := exec.Command("go", slices.Concat([]string{"build"}, buildFlags, []string{"-o", c.dir, "./cmd/..."})...)
		build.Dir = root
		if out, err := build.CombinedOutput(); err != nil {
			c.err = fmt.Errorf("%w\n%s", err, out)
			return
		}
		c.err = os.Chmod(c.dir, 0o755) // some tests run it as another user
	})
	if c.err != nil {
		panic(c.err)
	}
	return filepath.Join(c.dir, "tidelock")
}

// Remove deletes what Path has built.
func (c *Command) Remove() {
	if c.dir != "" {
		_ = os.RemoveAll(c.dir) // it is in the temporary folder
	}
}
