package tests

import (
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// A pacedRun is a run in a federation whose time a guest lets go on.
type pacedRun struct {
	*process
	got *result
}

// startPaced returns once the run holds the federation's time.
func startPaced(t *testing.T, manager *guest, scenario string, flags ...string) pacedRun {
	manager.must(manager.RegisterSyncPoint("start", nil, nil))
	r := pacedRun{got: &result{dir: filepath.Join(t.TempDir(), "out")}}
	r.process = start(t, append([]string{"run", save(t, t.TempDir(), "s.yaml", scenario), "--wait-at", "start", "--json", "--out", r.got.dir}, flags...)...)
	r.await(`point "start"`)
	manager.must(manager.AchieveSyncPoint("start"))
	manager.await(hla.Synchronized)
	return r
}

func (r pacedRun) wantSameAs(want *result) {
	r.t.Helper()
	r.json(&r.got.Summary)
	r.got.passages = readCSV(r.t, filepath.Join(r.got.dir, "passages.csv"))
	r.got.wantSameAs(r.t, want)
}

// The Space Reference FOM's federations are at some 1.7e15 microseconds.
func TestRunsJoinAnExerciseThatIsFarAlong(t *testing.T) {
	t.Parallel()
	const epoch = 1_700_000_000 * time.Second
	want := play(t, late)
	_, address := serveRTI(t)
	manager := joinAs(t, fedpro.Client{Address: address, TimeUnit: time.Microsecond}, "manager")
	manager.manageTime()
	manager.watch()
	manager.advanceTo(epoch, epoch)
	flags := []string{"--rti", address, "--rti-time-unit", "us"}
	start(t, append([]string{"bridge", "--lockstep"}, flags...)...).await("idle")
	for _, more := range [][]string{{"--publish", "all"}, nil} {
		joined := manager.now
		manager.heard = nil
		r := startPaced(t, manager, late, slices.Concat(flags, more, []string{"--remote-bridge"})...)
		manager.advanceTo(joined+40*time.Second, time.Second)
		r.wantSameAs(want)
		fired := manager.heard[slices.IndexFunc(manager.heard, func(cb hla.Callback) bool { return cb.Class == fom.ShipCountFired })]
		if after := fired.Time - joined; after.Round(time.Second) != 13*time.Second {
			t.Errorf("with %v, the first actuation comes %v after the start, want 13 s", more, after)
		}
	}
}

func TestAPauseWithinAnEncounterIsNoSilence(t *testing.T) {
	t.Parallel()
	want := play(t, late)
	_, address := serveRTI(t)
	manager := joinAs(t, fedpro.Client{Address: address}, "manager")
	manager.manageTime()
	manager.watch()
	r := startPaced(t, manager, late, "--rti", address, "--lockstep", "--patience", "1s", "--publish", "all")
	manager.advanceTo(12*time.Second, time.Second)
	r.await(`waiting for the federate "manager"`)
	manager.must(manager.RegisterSyncPoint("freeze", nil, nil), manager.AchieveSyncPoint("freeze"))
	manager.await(hla.Synchronized)
	manager.must(manager.Resign())
	r.wantSameAs(want)
}

func TestARunThatIsHeldCanBeInterrupted(t *testing.T) {
	t.Parallel()
	for name, until := range map[string]time.Duration{"before the encounter": 5 * time.Second, "within it": 12 * time.Second} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, address := serveRTI(t)
			manager := joinAs(t, fedpro.Client{Address: address}, "manager")
			manager.manageTime()
			r := startPaced(t, manager, late, "--rti", address, "--lockstep")
			manager.advanceTo(until, time.Second)
			r.await("holds the federation's time back")
			r.cmd.Process.Signal(syscall.SIGINT)
			r.expect(130)
			manager.advanceTo(time.Minute, time.Second)
			resumed := &result{dir: r.got.dir}
			start(t, "run", "--resume", r.got.dir, "--json").json(&resumed.Summary)
			if got, want := resumed.Outcomes[0].Digest, play(t, late).Outcomes[0].Digest; got != want {
				t.Errorf("resumed, the digest is %s, want %s", got, want)
			}
		})
	}
}

func TestARunWithoutHardwareWaitsAtItsPoint(t *testing.T) {
	t.Parallel()
	_, address := serveRTI(t)
	manager := joinAs(t, fedpro.Client{Address: address}, "manager")
	startPaced(t, manager, strings.Replace(late, ", hardware: true", "", 1), "--rti", address).expect(0)
}

func TestATimedSaveIsAnswered(t *testing.T) {
	t.Parallel()
	want := play(t, late)
	_, address := serveRTI(t)
	manager := joinAs(t, fedpro.Client{Address: address}, "manager")
	manager.manageTime()
	r := startPaced(t, manager, late, "--rti", address, "--lockstep")
	for at, succeeds := range []bool{true, false} {
		due := time.Duration(5+8*at) * time.Second
		manager.must(manager.RequestSave("timed", due), manager.TimeAdvanceRequest(due))
		if err := manager.await(hla.SaveEnded).Err; (err == nil) != succeeds {
			t.Errorf("the save at %v ends with %v, want success %v", due, err, succeeds)
		}
		manager.await(hla.Granted)
	}
	manager.advanceTo(40*time.Second, time.Second)
	r.wantSameAs(want)
}

func TestAPacedCampaignHasTheEmbeddedOutcome(t *testing.T) {
	t.Parallel()
	flags := []string{"--lockstep", "--replications", "20"}
	scenario := strings.Replace(late, "mines: [", "mines: [{name: n, type: t, at: [30, 0]}, ", 1)
	want := play(t, scenario, flags[1:]...)
	_, address := serveRTI(t)
	manager := joinAs(t, fedpro.Client{Address: address}, "manager")
	manager.manageTime()
	r := startPaced(t, manager, scenario, append(flags, "--rti", address, "--publish", "all")...)
	manager.advanceTo(3*time.Minute, 250*time.Millisecond)
	r.wantSameAs(want)
}
