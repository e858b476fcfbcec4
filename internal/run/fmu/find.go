package fmu

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

const (
	hostProgram = "tidelock-fmu"
	// hostVariable names the program, for a user who keeps it elsewhere and for this program's children.
	hostVariable = "TIDELOCK_FMU_HOST"
)

// FindHost returns the path of the program that runs FMUs. It lies beside this one. After
// "go run", or a "go install" of tidelock alone, it is built from the same source into the user's cache.
func FindHost() (string, error) {
	if path := os.Getenv(hostVariable); path != "" {
		return path, nil
	}
	self, err := os.Executable()
	path := filepath.Join(filepath.Dir(self), hostProgram)
	if err != nil || !textfile.Exists(path) {
		if path, err = buildHost(); err != nil {
			return "", fmt.Errorf(`an FMU needs the program %s beside tidelock (install both with "go install ./cmd/..."): %w`, hostProgram, err)
		}
	}
	return path, os.Setenv(hostVariable, path)
}

func buildHost() (string, error) {
	_, source, _, _ := runtime.Caller(0)
	root := filepath.Join(filepath.Dir(source), "..", "..", "..")
	if !textfile.Exists(filepath.Join(root, "cmd", hostProgram)) {
		return "", errors.New("the source of this build is not here")
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	path := filepath.Join(cache, "tidelock", fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(root))), hostProgram)
	build := exec.Command("go", "build", "-buildvcs=false", "-o", path, "./cmd/"+hostProgram)
	build.Dir, build.Env = root, append(os.Environ(), "CGO_ENABLED=0", "GOFLAGS="+strings.ReplaceAll(os.Getenv("GOFLAGS"), "-race", ""))
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building it: %w: %s", err, bytes.TrimSpace(out))
	}
	return path, nil
}
