package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/store/results"
)

// slurmConfig is a cluster of one node on loopback, with all its files in one folder.
const slurmConfig = `ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=%[1]s/munge.socket
StateSaveLocation=%[1]s/state
SlurmdSpoolDir=%[1]s/spool
SlurmctldPidFile=%[1]s/slurmctld.pid
SlurmdPidFile=%[1]s/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 State=UNKNOWN
PartitionName=trial Nodes=localhost Default=YES State=UP
`

// inNamespace runs the test again in network, process and host name namespaces of its own, and reports whether this is that run.
// So Slurm is reached by nobody else, and none of its processes outlives the test.
func inNamespace(t *testing.T) bool {
	switch os.Getenv("TIDELOCK_SLURM") {
	case "":
		t.Skip("it starts a Slurm cluster, as root: set TIDELOCK_SLURM=1")
	case "inside":
		return true
	}
	for _, program := range []string{"unshare", "ip", "munged", "slurmctld", "slurmd", "sbatch"} {
		testenv.Program(t, program)
	}
	// Slurm's name lookup finds nothing on a host that has only loopback's usual address.
	const setUp = `hostname localhost && ip link set lo up && ip address add 127.0.0.2/8 dev lo && "$0" -test.v -test.run "^$1\$"`
	cmd := exec.Command("unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc", "bash", "-c", setUp+"; exit", must(os.Executable()), t.Name())
	cmd.Env = append(os.Environ(), "TIDELOCK_SLURM=inside")
	output, err := cmd.CombinedOutput()
	if t.Logf("%s", output); err != nil {
		t.Fatal(err)
	}
	return false
}

func startSlurm(t *testing.T) {
	dir := must(os.MkdirTemp("", "slurm")) // a socket's path must be short
	t.Cleanup(func() { os.RemoveAll(dir) })
	t.Setenv("SLURM_CONF", save(t, dir, "slurm.conf", fmt.Sprintf(slurmConfig, dir)))
	daemon := func(args ...string) *process {
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Dir = dir
		return startCommand(t, cmd)
	}
	save(t, dir, "munge.key", strings.Repeat("a key for one trial ", 4))
	munge := daemon("munged", "--foreground", "--force", "--key-file", dir+"/munge.key", "--socket", dir+"/munge.socket", "--pid-file", dir+"/munge.pid", "--seed-file", dir+"/munge.seed")
	eventually(t, func() bool { _, err := os.Stat(dir + "/munge.socket"); return err == nil }, munge.text)
	controller, node := daemon("slurmctld", "-D"), daemon("slurmd", "-D", "-N", "localhost")
	eventually(t, func() bool {
		state, _ := exec.Command("sinfo", "--noheader", "--format", "%t").Output()
		return strings.TrimSpace(string(state)) == "idle"
	}, func() string { return controller.text() + node.text() })
}

// killHolder kills the Slurm task whose shard holds a claim on an encounter, and returns the shard's number.
func killHolder(t *testing.T, plays string) (shard string) {
	eventually(t, func() bool {
		claims, _ := filepath.Glob(plays + "/*.claim.*")
		for _, path := range claims {
			var pid int
			claim, _ := os.ReadFile(path)
			fmt.Sscanf(string(claim), `"process %d`, &pid)
			environment, _ := os.ReadFile(fmt.Sprintf("/proc/%d/environ", pid))
			if _, rest, found := strings.Cut(string(environment), "SLURM_ARRAY_TASK_ID="); found {
				shard, _, _ = strings.Cut(rest, "\x00")
				return syscall.Kill(pid, syscall.SIGKILL) == nil
			}
		}
		return false
	}, func() string { return "no shard has claimed an encounter" })
	return shard
}

func TestSlurmRunsACampaignWithOneTaskKilled(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	startSlurm(t)
	dir := t.TempDir()
	scenario, out := save(t, dir, "s.yaml", sweptChannel), dir+"/whole run"
	submit := start(t, "submit", scenario, "--replications", "200", "--shards", "8", "--out", out, "--wait", "--json", "--", "--partition", "trial")
	killed := killHolder(t, out+"/plays")
	var merged results.Summary
	submit.json(&merged)
	whole := run(t, scenario, "--lockstep", "--replications", "200")
	sameCampaign(t, merged, out, whole)
	if attempts, _ := filepath.Glob(out + "/attempts/" + killed + ".*"); len(attempts) != 1 || merged.Hardware.Runs != whole.Hardware.Runs {
		t.Errorf("shard %s has left the attempts %v, want one; %d rig runs, want %d", killed, attempts, merged.Hardware.Runs, whole.Hardware.Runs)
	}
	t.Logf("shard %s was killed; 8 shards took %d rig runs, and one process %d", killed, merged.Hardware.Runs, whole.Hardware.Runs)

	test := save(t, dir, "t.yaml", noisySweep)
	var verdicts results.Direct
	p := start(t, "submit", test, "--shards", "3", "--lockstep", "--out", dir+"/cases", "--wait", "--json").expect(1, "the test has failed")
	if err := json.Unmarshal([]byte(p.stdout.String()), &verdicts); err != nil {
		t.Fatal(err)
	}
	sameCases(t, verdicts, runTest(t, 1, test, "--lockstep").Direct)
}
