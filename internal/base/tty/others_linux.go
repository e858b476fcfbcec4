package tty

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Others names the other processes that have the port open, as far as this user may see them.
// One that has the far end of a pseudo-terminal is the device, and is left out.
func (p *Port) Others() (names []string) {
	port, err := os.Readlink("/proc/self/fd/" + strconv.Itoa(p.fd))
	if err != nil {
		return nil
	}
	farEnd := "tty-index:\t" + strings.TrimPrefix(port, pseudoDir) + "\n"
	processes, _ := filepath.Glob("/proc/[0-9]*") // the pattern is well formed
	for _, dir := range processes {
		descriptors, _ := os.ReadDir(dir + "/fd") // another user's cannot be seen
		has, isDevice := false, false
		for _, fd := range descriptors {
			target, _ := os.Readlink(dir + "/fd/" + fd.Name())
			if has = has || target == port; filepath.Base(target) == "ptmx" {
				info, _ := os.ReadFile(dir + "/fdinfo/" + fd.Name())
				isDevice = isDevice || strings.Contains(string(info), farEnd)
			}
		}
		if pid := filepath.Base(dir); has && !isDevice && pid != strconv.Itoa(unix.Getpid()) {
			name, _ := os.ReadFile(dir + "/comm")
			names = append(names, fmt.Sprintf("%s (process %s)", strings.TrimSpace(string(name)), pid))
		}
	}
	return names
}
