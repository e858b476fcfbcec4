package testrun

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// Divide chooses the cases of the shard "I/M". Shards run at the same time, so it refuses a test whose devices they would share.
func (t *Test) Divide(which string) (err error) {
	if t.Shard, err = runlog.ParseShard(which); err != nil {
		return err
	}
	if t.Shard.Count > len(t.File.Cases) {
		return fmt.Errorf("%s has too few cases for %d shards: use %d at most", t.File.Path, t.Shard.Count, len(t.File.Cases))
	}
	for _, d := range t.Rig.Devices {
		if t.File.Emulate == "" {
			return fmt.Errorf("%s drives the device %q, and only a test without hardware can be sharded (give it \"emulate\", or run it whole)", t.File.Path, d.Name)
		}
		_, _, notAddress := net.SplitHostPort(d.Path) // a Modbus device may have either
		if !slices.Contains([]string{"shm", "serial", "modbus", "slcan"}, d.Driver) || d.Path == "" || notAddress == nil || filepath.Dir(d.Path) != filepath.Dir(t.Rig.File) {
			return fmt.Errorf("%s: the shards' emulators would share the device %q (each gets its own only where the port or segment is a plain file name)", t.Rig.File, d.Name)
		}
	}
	if t.logic != nil {
		if d := t.logic.NeverReset(); d != nil {
			return fmt.Errorf("%s keeps its state from one case to the next, since the device %q is sent no \"encounter\", so shards would give other results (send that field, or run the test whole)", t.File.Emulate, d.Name)
		}
	}
	t.Shard.Of, t.Shard.Input = len(t.File.Cases), t.digest()
	first, count := t.Shard.Range()
	t.Chosen = t.Chosen[first : first+count]
	return nil
}

// digest stands for the test, its logic and the models of both, wherever their files lie.
func (t *Test) digest() string {
	h := sha256.New()
	fmt.Fprintf(h, "%q %d\n", t.File.Text, t.File.Seed)
	for _, m := range t.File.Models {
		fmt.Fprintln(h, m.SHA256)
	}
	for _, f := range t.File.Files {
		if f.Path != t.File.Path && f.Path != t.Rig.File { // those two count by their texts
			fmt.Fprintln(h, f.SHA256)
		}
	}
	return hex.EncodeToString(h.Sum(nil)[:16])
}

// withOwnPorts moves an emulated rig into a temporary folder, which it returns. That folder has
// links to all that lies beside the rig's file, except the ports, so the emulator makes them anew there.
func withOwnPorts(hardware *station.Config) (dir string, err error) {
	rig := hardware.Rig
	home, err := filepath.Abs(filepath.Dir(rig.File))
	if err != nil {
		return "", err
	}
	entries, err := os.ReadDir(home)
	if err != nil {
		return "", err
	}
	if dir, err = os.MkdirTemp("", "tidelock-shard-"); err != nil {
		return "", err
	}
	for _, e := range entries {
		if !slices.ContainsFunc(rig.Devices, func(d *drivers.Device) bool { return filepath.Base(d.Path) == e.Name() }) {
			err = errors.Join(err, os.Symlink(filepath.Join(home, e.Name()), filepath.Join(dir, e.Name())))
		}
	}
	if hardware.RigPath = filepath.Join(dir, filepath.Base(rig.File)); err == nil {
		hardware.Rig, err = drivers.ParseRig(hardware.RigPath, rig.Source)
	}
	if err != nil {
		return "", errors.Join(err, os.RemoveAll(dir))
	}
	return dir, nil
}

func (s *Session) removePorts() {
	if s.ports != "" {
		_ = os.RemoveAll(s.ports) // it holds only links and ports
	}
}
