package awake

import (
	"io/fs"
	"path"
	"regexp"
	"strconv"
	"strings"
)

var (
	priorityLimit = regexp.MustCompile(`Max realtime priority\s+(\w+)`)
	capabilities  = regexp.MustCompile(`CapEff:\s+(\w+)`)
	cpuGroup      = regexp.MustCompile(`(?m)^\d+:(?:\w+,)*cpu(?:,\w+)*:(.*)$`)
)

const capSysNice = 1 << 23

// LacksBudget reports, for a process that was refused a real-time priority, whether the cause
// is that its cgroup has no real-time budget. The file is the one that sets it, where the kernel has one.
func LacksBudget(root fs.FS, priority int) (file string, lacks bool) {
	read := func(name string) string {
		text, _ := fs.ReadFile(root, name) // what is not there shows nothing
		return strings.TrimSpace(string(text))
	}
	find := func(pattern *regexp.Regexp, name string) string {
		return append(pattern.FindStringSubmatch(read(name)), "", "")[1]
	}
	for _, group := range []string{find(cpuGroup, "proc/self/cgroup"), ""} { // a container sees its own group as the root
		file = path.Join("sys/fs/cgroup/cpu", group, "cpu.rt_runtime_us")
		if budget := read(file); budget == "0" {
			return file, true
		} else if budget != "" {
			return "", false
		}
	}
	// Version 2 shows no budget. But nothing else refuses a process that has the right to the priority.
	limit := find(priorityLimit, "proc/self/limits")
	most, _ := strconv.Atoi(limit)
	effective, _ := strconv.ParseUint(find(capabilities, "proc/self/status"), 16, 64)
	hostsOwn := strings.HasSuffix(read("proc/self/uid_map"), "4294967295") // in a user namespace, a capability does not count
	return "", limit == "unlimited" || most >= priority || effective&capSysNice != 0 && hostsOwn
}
