// Package awake keeps the core that runs frames from going idle between them.
//
// An idle core enters a sleep state or, in a virtual machine, is given to
// another guest, and may take milliseconds to come back. So a process of the
// lowest priority spins there. It yields to any other, and is no real-time
// thread, which the kernel would throttle.
package awake

import (
	"io/fs"
	"path"
	"strings"
)

// Quota finds a CPU limit on this control group or on one above it, and the file under root that sets it.
func Quota(root fs.FS) (file, limit string) {
	read := func(name string) string {
		text, _ := fs.ReadFile(root, name) // what is not there sets no limit
		return strings.TrimSpace(string(text))
	}
	const old = "sys/fs/cgroup/cpu/cpu.cfs_" // version 1, as a container sees it
	if quota := read(old + "quota_us"); quota != "" && quota != "-1" {
		return old + "quota_us", quota + " " + read(old+"period_us")
	}
	_, group, _ := strings.Cut(read("proc/self/cgroup"), "0::")
	for group = path.Clean("/" + group); ; group = path.Dir(group) {
		file = path.Join("sys/fs/cgroup", group, "cpu.max")
		if limit = read(file); limit != "" && !strings.HasPrefix(limit, "max") {
			return file, limit
		}
		if group == "/" {
			return "", ""
		}
	}
}
