package encounter

import (
	"context"
	"errors"
	"fmt"

	"github.com/tidelock/tidelock/encounter/internal/core"
)

// A PlayStore holds plays that several runs share, also at the same time. A run calls it from one goroutine.
type PlayStore interface {
	// Take returns a stored play, and waits for one that another run is making.
	// If it returns none, the caller is to make it and then to call Keep.
	Take(ctx context.Context, key string, sample int) (*Play, error)
	// Keep stores the play or, with nil, gives up. If another run has stored its own
	// meanwhile, that one stands and is returned.
	Keep(*Play) (*Play, error)
}

// obtain returns a play for a script that the run has none for: from the store, or else from the rig.
// It returns none if the model is to decide.
func (r *run) obtain(ctx context.Context, e *pendingEncounter, feed *injector) (*core.Play, error) {
	if r.Store == nil {
		return r.play(ctx, e, feed)
	}
	stored, err := r.Store.Take(ctx, e.script.Key, e.sample)
	if err != nil {
		return nil, err
	}
	if stored == nil {
		key := e.script.Key
		made, err := r.play(ctx, e, feed)
		var fit *Play
		if made != nil && made.Suspect == "" && made.Key == key { // an order changes the key
			fit = exportPlay(made)
		}
		var keeping error
		if stored, keeping = r.Store.Keep(fit); stored == nil || keeping != nil {
			return made, errors.Join(err, keeping)
		}
	}
	for _, a := range stored.Actuations {
		if a.Visit < 0 || a.Visit >= len(e.script.Visits) || len(stored.Actuations) > e.script.Count {
			return nil, fmt.Errorf("the stored rig run %s-%d does not fit its encounter: delete it", stored.Key, stored.Sample)
		}
	}
	return importPlay(*stored), nil
}
