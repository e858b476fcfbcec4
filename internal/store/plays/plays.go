// Package plays keeps rig runs in a folder that many runs share, on many hosts and at the same time.
//
// It uses only what holds on NFS: link(2) is atomic and is decided by the server, and a file
// that is opened shows what was written to it before it was closed. It takes no lock, and
// compares no clock with another host's.
//
//	KEY-SAMPLE.json     a rig run, written whole under another name and then linked. The first stands.
//	KEY-SAMPLE.claim.N  says who is playing it, with a counter that rises while that run lives
//
// Where the rigs have names, a hash of those stands before each KEY.
//
// A claim whose counter stands still is passed over by making the one with the next N, which only one run can do.
package plays

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/warning"
)

// Version is that of a rig run's file.
const Version = 1

const (
	// A claim counts as abandoned once beatsMissed beats have not come.
	beatEvery   = 250 * time.Millisecond
	beatsMissed = 20
	longestPoll = 100 * time.Millisecond
)

type file struct {
	Version  int               `json:"version"`
	Play     *encounter.Play   `json:"play"`
	Warnings []warning.Warning `json:"warnings,omitempty"` // that its run had given by then
}

// A Warner has a run's warnings, and takes more.
type Warner interface {
	All() []warning.Warning
	Warn(code, message string)
}

// A Folder is an [encounter.PlayStore].
type Folder struct {
	// Waiting, unless nil, hears who holds a claim that the run has waited on for a second.
	Waiting func(holder string)
	// Warner, unless nil, gives the warnings that are stored with a rig run, and hears those of one that is taken.
	Warner Warner

	dir, holder string
	prefix      string // of its files
	beat        time.Duration

	name       string // of the rig run that it has claimed
	generation int
	stop       chan struct{}
	beating    sync.WaitGroup
}

// Open makes the folder if it is not there, and tries whether it can be shared.
func Open(dir string) (*Folder, error) {
	host, _ := os.Hostname() // it only tells the user who is playing
	f := &Folder{dir: dir, holder: fmt.Sprintf("process %d on %s", os.Getpid(), host), beat: beatEvery}
	trial := filepath.Join(dir, ".trial-"+rand.Text())
	err := os.MkdirAll(dir, 0o777)
	if err == nil {
		_, err = f.create(trial, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("--plays %w (it needs a folder that can be written and takes hard links)", textfile.Explain(dir, err))
	}
	return f, os.Remove(trial)
}

// Dir returns the folder's path.
func (f *Folder) Dir() string { return f.dir }

// UseRigs keeps the run's files apart from those of rigs with other names, whose files may have the same text and so give the same keys.
func (f *Folder) UseRigs(names []string) {
	if all := strings.Join(slices.Sorted(slices.Values(names)), "\n"); all != "" {
		f.prefix = fmt.Sprintf("%.4x.", sha256.Sum256([]byte(all)))
	}
}

// create makes a file with all its content at once, and reports whether it was the first to.
func (f *Folder) create(path string, content []byte) (first bool, err error) {
	draft, err := os.OpenFile(filepath.Join(f.dir, ".draft-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return false, err
	}
	defer os.Remove(draft.Name())
	_, err = draft.Write(content)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return false, err
	}
	if err = os.Link(draft.Name(), path); !errors.Is(err, fs.ErrExist) {
		return err == nil, err
	}
	// On NFS the answer to a link may be lost, and the request that is sent again then finds the link there.
	ours, errOurs := os.Stat(draft.Name())
	there, errThere := os.Stat(path)
	return errOurs == nil && errThere == nil && os.SameFile(ours, there), nil
}

func (f *Folder) claimPath(generation int) string { return fmt.Sprint(f.name, ".claim.", generation) }

// read returns the stored play, or nil.
func (f *Folder) read(key string, sample int) (*encounter.Play, error) {
	path := f.name + ".json"
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, textfile.Explain(path, err)
	}
	var stored file
	switch err = json.Unmarshal(text, &stored); {
	case stored.Version > Version:
		return nil, fmt.Errorf("%s has version %d, and this Tidelock reads up to %d: upgrade Tidelock", path, stored.Version, Version)
	case err != nil || stored.Play == nil || stored.Play.Key != key || stored.Play.Sample != sample:
		return nil, fmt.Errorf("%s is damaged: delete it, and the rig plays that encounter again", path)
	}
	for _, w := range stored.Warnings {
		if f.Warner != nil {
			f.Warner.Warn(w.Code, w.Inherited().Message)
		}
	}
	return stored.Play, nil
}

// ownWarnings returns those that concern the rig runs which this run has played.
func (f *Folder) ownWarnings() []warning.Warning {
	if f.Warner == nil {
		return nil
	}
	return slices.DeleteFunc(warning.Lasting(f.Warner.All()), func(w warning.Warning) bool { return w != w.Original() })
}

// Take implements [encounter.PlayStore].
func (f *Folder) Take(ctx context.Context, key string, sample int) (*encounter.Play, error) {
	f.name, f.generation = filepath.Join(f.dir, fmt.Sprint(f.prefix, key, "-", sample)), 0
	var seen string
	var still, waited time.Duration // by its own rounds, so that a pause of this host is not held against the other
	for poll := 2 * time.Millisecond; ; poll = min(2*poll, longestPoll) {
		if p, err := f.read(key, sample); p != nil || err != nil {
			return p, err
		}
		claim, err := os.ReadFile(f.claimPath(f.generation))
		if err != nil { // there is none, or its holder is just removing it
			if first, err := f.create(f.claimPath(f.generation), f.claim(0)); err != nil {
				return nil, textfile.Explain(f.dir, err)
			} else if first {
				return f.hold(key, sample)
			}
		}
		if string(claim) != seen {
			seen, still = string(claim), 0
		}
		if still > beatsMissed*f.beat {
			f.generation, seen, still = f.generation+1, "", 0
			continue
		}
		if waited < time.Second && waited+poll >= time.Second && f.Waiting != nil {
			var holder string
			_, _ = fmt.Sscanf(seen, "%q", &holder) // it stays empty if the claim has just gone
			f.Waiting(holder)
		}
		select {
		case <-time.After(poll):
			still, waited = still+poll, waited+poll
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// claim returns a claim's text. It has one length for all beats, so that each overwrites the last.
func (f *Folder) claim(beat int) []byte { return fmt.Appendf(nil, "%q %012d\n", f.holder, beat) }

// hold keeps a claim alive until Keep. The play may have been stored since the last look, which NFS may also have answered from its cache.
func (f *Folder) hold(key string, sample int) (*encounter.Play, error) {
	path := f.claimPath(f.generation)
	if p, err := f.read(key, sample); p != nil || err != nil {
		_ = os.Remove(path) // nobody waits on a claim once the play is there
		return p, err
	}
	f.stop = make(chan struct{})
	f.beating.Go(func() {
		for beat := 1; ; beat++ {
			select {
			case <-f.stop:
				return
			case <-time.After(f.beat):
			}
			if claim, err := os.OpenFile(path, os.O_WRONLY, 0); err == nil { // without beats, another run plays it too
				_, _ = claim.Write(f.claim(beat))
				_ = claim.Close()
			}
		}
	})
	return nil, nil
}

// Keep implements [encounter.PlayStore].
func (f *Folder) Keep(p *encounter.Play) (other *encounter.Play, err error) {
	oldest := f.generation
	defer func() {
		close(f.stop)
		f.beating.Wait()
		for generation := f.generation; generation >= oldest; generation-- {
			_ = os.Remove(f.claimPath(generation)) // one that stays counts as abandoned
		}
	}()
	if p == nil {
		return nil, nil
	}
	text, err := json.Marshal(file{Version, p, f.ownWarnings()})
	if err != nil {
		return nil, err
	}
	first, err := f.create(f.name+".json", append(text, '\n'))
	if err != nil {
		return nil, textfile.Explain(f.dir, err)
	}
	if oldest = 0; first {
		return nil, nil
	}
	if other, err = f.read(p.Key, p.Sample); other == nil && err == nil {
		err = fmt.Errorf("%s.json has gone while it was being read", f.name)
	}
	return other, err
}
