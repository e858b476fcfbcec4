package doctor

import (
	"strings"
	"testing"
	"testing/fstest"
)

func TestFindingsAndCures(t *testing.T) {
	for _, c := range []struct{ file, text, name, cure string }{
		{"proc/sys/kernel/version", "#1 SMP Debian", "preemption model", "linux-image-rt"},
		{"proc/sys/kernel/version", "#1 SMP PREEMPT_DYNAMIC", "preemption model", "preempt=full"},
		{"sys/devices/system/cpu/cpu1/cpufreq/scaling_governor", "powersave", "governor", "echo performance"},
		{"sys/devices/system/cpu/isolated", "", "isolated cores", "isolcpus=3"},
		{"sys/devices/system/cpu/isolated", "4-5", "isolated cores", "cpu: 4"},
		{"proc/sys/kernel/sched_rt_runtime_us", "500000", "real-time throttling", "sched_rt_runtime_us=-1"},
		{"sys/fs/cgroup/lab/cpu.max", "50000 100000", "CPU quota", "/sys/fs/cgroup/lab/cpu.max"},
		{"sys/bus/usb-serial/devices/ttyUSB1/latency_timer", "16", "USB latency timer", "ttyUSB1/latency_timer"},
	} {
		root := fstest.MapFS{
			"proc/sys/kernel/version":             {Data: []byte("#1 SMP PREEMPT_RT\n")},
			"proc/sys/kernel/sched_rt_runtime_us": {Data: []byte("950000\n")},
			"proc/sys/kernel/sched_rt_period_us":  {Data: []byte("1000000\n")},
			"proc/self/cgroup":                    {Data: []byte("0::/lab/shell\n")},
			"sys/devices/system/cpu/isolated":     {Data: []byte("2-3\n")},
		}
		root[c.file] = &fstest.MapFile{Data: []byte(c.text + "\n")}
		var bad []Finding
		for _, f := range Examine(root, []int{3}, 8) {
			if !f.OK {
				bad = append(bad, f)
			}
		}
		if len(bad) != 1 || bad[0].Name != c.name || !strings.Contains(bad[0].Cure, c.cure) {
			t.Errorf("%s = %q: %+v", c.file, c.text, bad)
		}
	}
}

func files(pairs ...string) host {
	root := fstest.MapFS{}
	for i := 0; i < len(pairs); i += 2 {
		root[pairs[i]] = &fstest.MapFile{Data: []byte(pairs[i+1] + "\n")}
	}
	return host{root}
}

func TestBootOptionSuitsTheBootLoader(t *testing.T) {
	for file, want := range map[string]string{
		"boot/firmware/cmdline.txt": "/boot/firmware/cmdline.txt", "boot/extlinux/extlinux.conf": "APPEND", "usr/sbin/update-grub": "update-grub", "none": "boot loader",
	} {
		if got := files(file, "").bootOption("preempt=full"); !strings.Contains(got, want) || strings.Contains(got, "grub") != (want == "update-grub") {
			t.Errorf("with %s: %q, want %q", file, got, want)
		}
	}
}

func TestRefusedPriorityNamesItsCause(t *testing.T) {
	const limits, groups = "proc/self/limits", "proc/self/cgroup"
	for want, h := range map[string]host{
		"rtprio":                    files(limits, "Max realtime priority 0 0", "proc/self/status", "CapEff:\t0000000000800000", "proc/self/uid_map", "0 1000 1"),
		"cpu/lab/cpu.rt_runtime_us": files(groups, "3:cpu,cpuacct:/lab", "sys/fs/cgroup/cpu/lab/cpu.rt_runtime_us", "0"),
		"sched_rt_runtime_us=-1":    files(groups, "0::/lab", limits, "Max realtime priority 99 99"),
	} {
		if got := h.refusedPriority(Finding{Cure: "rtprio"}, 80); !strings.Contains(got.Cure, want) {
			t.Errorf("cure %q, want %q", got.Cure, want)
		}
	}
}
