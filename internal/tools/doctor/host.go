// Package doctor says whether a host can hold a frame rate, and what to change.
package doctor

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/awake"
)

// A Finding is one thing about the host.
type Finding struct {
	Name  string `json:"name"`
	OK    bool   `json:"ok"`
	Found string `json:"found"`
	Cure  string `json:"cure,omitempty"` // a command
}

func finding(name string, ok bool, found, cure string) Finding {
	if ok {
		cure = ""
	}
	return Finding{name, ok, found, cure}
}

// A host is a machine's root folder.
type host struct{ root fs.FS }

// read returns a file's text, or nothing where the kernel lacks the file.
func (h host) read(name string) string {
	text, _ := fs.ReadFile(h.root, name)
	return strings.TrimSpace(string(text))
}

func (h host) glob(pattern string) []string {
	names, _ := fs.Glob(h.root, pattern) // the patterns are well formed
	return names
}

func (h host) has(name string) bool {
	_, err := fs.Stat(h.root, name)
	return err == nil
}

// bootOption says how this host's boot loader adds options to the kernel's command line.
func (h host) bootOption(options string) string {
	const reboot = "  # then reboot"
	for _, file := range []string{"boot/firmware/cmdline.txt", "boot/cmdline.txt"} { // a Raspberry Pi
		if h.has(file) {
			return fmt.Sprintf("sudo sed -i '1s/$/ %s/' /%s", options, file) + reboot
		}
	}
	switch {
	case h.has("boot/armbianEnv.txt"):
		return fmt.Sprintf("sudoedit /boot/armbianEnv.txt  # add '%s' to extraargs, then reboot", options)
	case h.has("boot/extlinux/extlinux.conf"):
		return fmt.Sprintf("sudoedit /boot/extlinux/extlinux.conf  # add '%s' to the APPEND line, then reboot", options)
	case h.has("usr/sbin/update-grub"):
		return fmt.Sprintf(`echo 'GRUB_CMDLINE_LINUX="$GRUB_CMDLINE_LINUX %s"' | sudo tee -a /etc/default/grub.d/tidelock.cfg && sudo update-grub`, options) + reboot
	case h.has("usr/sbin/grubby"):
		return fmt.Sprintf("sudo grubby --update-kernel=ALL --args='%s'", options) + reboot
	}
	return fmt.Sprintf("# add '%s' to the kernel's command line in the host's boot loader, then reboot", options)
}

// refusedPriority amends the finding that a priority was refused, where the cause is the cgroup.
func (h host) refusedPriority(f Finding, priority int) Finding {
	file, lacks := awake.LacksBudget(h.root, priority)
	if !lacks {
		return f
	}
	f.Found += ": this process's cgroup has no real-time budget"
	if f.Cure = "sudo sysctl kernel.sched_rt_runtime_us=-1  # on the host; it lifts every cgroup's budget"; file != "" {
		f.Cure = "echo 950000 | sudo tee /" + file + "  # its parents need as much; with Docker, --cpu-rt-runtime"
	}
	return f
}

// Examine reads the kernel's settings under root. The executive would run on these CPUs, of so many cores.
func Examine(root fs.FS, cpus []int, cores int) []Finding {
	h := host{root}
	return append([]Finding{h.preemption(), h.governor(), h.isolation(cpus, cores), h.throttling(), h.quota()}, h.adapters()...)
}

func (h host) preemption() Finding {
	const name, install = "preemption model", "sudo apt install linux-image-rt-$(dpkg --print-architecture)  # then reboot"
	version := h.read("proc/sys/kernel/version")
	switch {
	case strings.Contains(version, "PREEMPT_RT") || h.read("sys/kernel/realtime") == "1":
		return finding(name, true, "real-time", "")
	case strings.Contains(version, "PREEMPT_DYNAMIC"):
		chosen := h.read("sys/kernel/debug/sched/preempt") // only root may read it
		full := strings.Contains(chosen, "(full)") || chosen == "" && strings.Contains(h.read("proc/cmdline"), "preempt=full")
		if full {
			return finding(name, true, "full", "")
		}
		return finding(name, false, "chosen at boot, and not known to be full", h.bootOption("preempt=full"))
	case strings.Contains(version, "PREEMPT"):
		return finding(name, true, "full", "")
	}
	return finding(name, false, "none or voluntary: the kernel's own work can hold a frame", install)
}

func (h host) governor() Finding {
	const pattern = "sys/devices/system/cpu/cpu[0-9]*/cpufreq/scaling_governor"
	found := "none: the clock rate is not this system's to set"
	for _, name := range h.glob(pattern) {
		if found = h.read(name); found != "performance" {
			return finding("governor", false, found, "echo performance | sudo tee /"+pattern)
		}
	}
	return finding("governor", true, found, "")
}

// inList reports whether a kernel's list, such as "1,4-7", has this CPU.
func inList(list string, cpu int) bool {
	return slices.ContainsFunc(strings.Split(list, ","), func(span string) bool {
		first, last, ranged := strings.Cut(span, "-")
		from, err := strconv.Atoi(first)
		to, _ := strconv.Atoi(last)
		return err == nil && (cpu == from || ranged && cpu > from && cpu <= to)
	})
}

func (h host) isolation(cpus []int, cores int) Finding {
	const name = "isolated cores"
	isolated := h.read("sys/devices/system/cpu/isolated")
	switch {
	case isolated == "" && cores == 1:
		return finding(name, true, "none: there is one core", "")
	case isolated == "":
		cpu := append(slices.Clone(cpus), cores-1)[0]
		return finding(name, false, "none", h.bootOption(fmt.Sprintf("isolcpus=%d nohz_full=%[1]d rcu_nocbs=%[1]d", cpu))+fmt.Sprintf(", and give the rig 'cpu: %d'", cpu))
	case len(cpus) == 0 || slices.ContainsFunc(cpus, func(cpu int) bool { return !inList(isolated, cpu) }):
		first := strings.FieldsFunc(isolated+",0", func(r rune) bool { return r == ',' || r == '-' })[0]
		return finding(name, false, isolated+", but the executive is not placed there", fmt.Sprintf("echo 'cpu: %s' >> rig.yaml  # in place of any other", first))
	}
	return finding(name, true, isolated, "")
}

func (h host) throttling() Finding {
	const name = "real-time throttling"
	runtime, _ := strconv.ParseFloat(h.read("proc/sys/kernel/sched_rt_runtime_us"), 64)
	period, _ := strconv.ParseFloat(h.read("proc/sys/kernel/sched_rt_period_us"), 64)
	if runtime < 0 || period == 0 {
		return finding(name, true, "off", "")
	}
	// The executive spins for at most three quarters of a frame.
	return finding(name, runtime >= 0.95*period, fmt.Sprintf("at %.0f%% of a core", 100*runtime/period), "sudo sysctl kernel.sched_rt_runtime_us=-1")
}

func (h host) quota() Finding {
	file, limit := awake.Quota(h.root)
	none := map[bool]string{true: "max", false: "-1"}[path.Base(file) == "cpu.max"]
	if file == "" {
		return finding("CPU quota", true, "none", "")
	}
	return finding("CPU quota", false, strings.Replace(limit, " ", " µs in ", 1)+" µs", "echo "+none+" | sudo tee /"+file+"  # or start the container with no CPU limit")
}

// adapters finds the USB adapters that hold bytes back to fill a packet.
func (h host) adapters() (findings []Finding) {
	const name = "USB latency timer"
	for _, file := range h.glob("sys/bus/usb-serial/devices/*/latency_timer") {
		ms := h.read(file)
		findings = append(findings, finding(name, ms == "0" || ms == "1", fmt.Sprintf("%s ms on %s", ms, path.Base(path.Dir(file))), "echo 1 | sudo tee /"+file))
	}
	if findings == nil {
		return []Finding{finding(name, true, "no adapter has one", "")}
	}
	return findings
}
