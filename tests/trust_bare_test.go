package tests

import (
	"bufio"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// bareBoard has neither encounter nor sequence. It answers each stimulus with what answer returns, unless that is negative.
func bareBoard(t *testing.T, answer func(stimulus float64) int) *farEnd {
	e := newFarEnd(t, "driver: serial, framing: line, every: 10ms, timeout: 10s, boot: 100ms, send: [{name: stimulus, type: f32}], receive: [{name: actuations, type: u16}]")
	go func() {
		for lines := bufio.NewScanner(e); lines.Scan(); {
			var stimulus float64
			fmt.Sscan(lines.Text(), &stimulus)
			if total := answer(stimulus); total >= 0 {
				fmt.Fprintln(e, total)
			}
		}
	}()
	return e
}

func TestCountOfAnEarlierRunSinksNoShip(t *testing.T) {
	t.Parallel()
	awake := false
	board := bareBoard(t, func(stimulus float64) int {
		if awake = awake || stimulus > 0; !awake {
			return -1
		}
		return 7
	})
	r := play(t, onePass, "--rig", board.rig)
	if o := r.Outcomes[0]; o.Actuations != 0 || !o.Suspect || !strings.Contains(fmt.Sprint(r.Warnings), "a count of 7 in its first answer") {
		t.Errorf("%+v with %v; want no actuation, and a suspect run", o, r.Warnings)
	}
}

func TestAnswerToARepeatedFrameIsNotTakenForTheNext(t *testing.T) {
	t.Parallel()
	actuated := func(stall time.Duration) (*result, string) {
		frames, total := 0, 1000
		r := play(t, onePass, "--rig", bareBoard(t, func(stimulus float64) int {
			if stimulus >= 1 {
				total = 1001
			}
			if stimulus > 0 {
				if frames++; frames == 10 {
					time.Sleep(stall)
				}
				time.Sleep(time.Millisecond) // its time over a frame
			}
			return total
		}).rig)
		return r, start(t, "query", r.dir, "--csv", "select min(frame) from frames where from_bench_actuations > 0").expect(0).text()
	}
	_, want := actuated(0)
	if r, got := actuated(350 * time.Millisecond); got != want || r.codes() != "resent" {
		t.Errorf("after a stall: %s with %v; want %s, and a warning", got, r.Warnings, want)
	}
}

// The host is a Raspberry Pi whose cgroup has no real-time budget, made up in namespaces of the test's own.
func TestDoctorNamesTheCgroupAndTheBootLoader(t *testing.T) {
	t.Parallel()
	const pretend = `mount -t tmpfs none /boot && touch /boot/cmdline.txt && mount -t tmpfs none /sys/fs/cgroup &&
		mkdir /sys/fs/cgroup/cpu && echo 0 > /sys/fs/cgroup/cpu/cpu.rt_runtime_us && ulimit -r 0`
	if out, err := exec.Command("unshare", "-rm", "bash", "-c", pretend).CombinedOutput(); err != nil {
		t.Skipf("needs user namespaces: %v: %s", err, out)
	}
	p := startCommand(t, exec.Command("unshare", "-rm", "bash", "-c", pretend+` && exec "$0" doctor --for 10ms`, binary()))
	if text := p.expect(0, "no real-time budget", "/boot/cmdline.txt").text(); strings.Contains(text, "grub") || strings.Contains(text, "rtprio") {
		t.Errorf("want neither grub nor rtprio in:\n%s", text)
	}
}
