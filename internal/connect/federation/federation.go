// Package federation opens the way into a federation, on whichever RTI the user has named.
package federation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hla/evolved"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/connect/mapping"
)

// Builtin is Tidelock's own module.
var Builtin = hla.Module{Name: "tidelock.xml", Text: fom.Module}

// Config says which federation to join. The zero value is one of its own, on the embedded RTI.
type Config struct {
	RTI     string // as the user wrote it, for messages
	Client  *fedpro.Client
	Evolved *evolved.Config
	Name    string
	FOM     *hla.Model // the federation's, Builtin included
	Mapping *mapping.Mapping

	RemoteBridge bool          // a run starts no hardware side
	Wait         time.Duration // for that bridge

	WaitAt     []string      // synchronization points before which no federate advances
	Patience   time.Duration // how long silence may last; 0 if the user has not said
	PublishAll bool
	Warn       func(code, message string) // may be nil
}

// NeedsCore reports whether a run joins the federation even if it has no hardware mine.
func (c Config) NeedsCore() bool { return c.PublishAll || len(c.WaitAt) > 0 }

// An Access joins federates to one federation.
type Access struct {
	Config
	Model *hla.Model // the classes that Tidelock's federates speak of
	rti   hla.RTI

	mu      sync.Mutex
	members map[string]*member // the latest of each name
}

// Open starts what the RTI needs.
func Open(ctx context.Context, config Config) (a *Access, err error) {
	a = &Access{Config: config, rti: &embedded.RTI{}, members: map[string]*member{}}
	if a.Warn == nil {
		a.Warn = func(_, _ string) {}
	}
	if a.Model, err = hla.Merge(Builtin); err != nil {
		return nil, err
	}
	a.Name, a.FOM = cmp.Or(a.Name, "Tidelock"), cmp.Or(a.FOM, a.Model)
	switch {
	case a.Client != nil:
		a.rti = a.Client
	case a.Evolved != nil:
		a.rti, err = evolved.Start(ctx, *a.Evolved)
	}
	return a, refusal.Mark(err)
}

// Join joins one federate. Beyond the embedded RTI, it achieves synchronization points
// and answers saves and restores by itself, until ctx ends or it resigns.
func (a *Access) Join(ctx context.Context, name string) (hla.Federate, error) {
	f, err := a.rti.Join(ctx, a.Name, name, a.FOM)
	for i := 0; i < 20 && errors.Is(err, syscall.ECONNREFUSED); i++ { // an RTI that was started a moment ago
		time.Sleep(100 * time.Millisecond)
		f, err = a.rti.Join(ctx, a.Name, name, a.FOM)
	}
	for isPause(err) && ctx.Err() == nil {
		a.Warn("federation_wait", "waiting to join until the federation's save or restore has ended")
		time.Sleep(100 * time.Millisecond)
		f, err = a.rti.Join(ctx, a.Name, name, a.FOM)
	}
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%w (is it running? 'tidelock rti' starts one)", err)
	case errors.Is(err, hla.ErrNameInUse):
		return nil, fmt.Errorf("%w (wait for it to leave, or choose another --federation)", err)
	case errors.Is(err, hla.Exception("Unauthorized")):
		return nil, refusal.Mark(fmt.Errorf("%w (give it with --password-file)", err))
	case err != nil:
		return nil, err
	}
	if a.Client != nil || a.Evolved != nil {
		f = a.newMember(ctx, name, f)
	}
	if f = mapping.WithTimestampTags(f, a.FOM); a.Mapping != nil {
		f = a.Mapping.Wrap(f)
	}
	return f, nil
}

// Synchronize returns once the federation is synchronized at every point of WaitAt, as the named
// federate sees it. A point that nobody announces is silence, if the user has limited that.
func (a *Access) Synchronize(ctx context.Context, name string) error {
	a.mu.Lock()
	m := a.members[name]
	a.mu.Unlock()
	if m == nil {
		return nil
	}
	select {
	case <-m.started:
		return m.failure
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Rejoin joins once the RTI can be reached, and has let go of the name.
func (a *Access) Rejoin(ctx context.Context, name string) (hla.Federate, error) {
	for {
		f, err := a.Join(ctx, name)
		passing := func(e hla.Exception) bool { return errors.Is(err, e) }
		if a.Client == nil || !slices.ContainsFunc([]hla.Exception{"ConnectionFailed", hla.ErrNotConnected, hla.ErrNameInUse}, passing) {
			return f, err
		}
		select {
		case <-time.After(250 * time.Millisecond):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Close ends what Open started. Federates resign first.
func (a *Access) Close() {
	if adapter, ok := a.rti.(*evolved.RTI); ok {
		adapter.Close()
	}
}

// ReadModules reads files, and of each folder its XML and FED files.
func ReadModules(paths []string) ([]hla.Module, error) {
	var files []string
	for _, path := range paths {
		entries, err := os.ReadDir(path)
		if err != nil { // no folder, and reading it as a file says what else is wrong
			files = append(files, path)
			continue
		}
		before := len(files)
		for _, e := range entries {
			if slices.Contains([]string{".xml", ".fed"}, strings.ToLower(filepath.Ext(e.Name()))) {
				files = append(files, filepath.Join(path, e.Name()))
			}
		}
		if len(files) == before {
			return nil, fmt.Errorf("%s: the folder holds no .xml or .fed file", path)
		}
	}
	return hla.ReadModules(files...)
}
