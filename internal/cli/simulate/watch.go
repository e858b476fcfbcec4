package simulate

import (
	"context"
	"errors"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// watchFlags are those of run.
type watchFlags struct {
	options.Page
	Frozen bool `group:"Watching" help:"Start frozen: the first encounter waits for the operator to resume."`
}

func (f *watchFlags) prepare(config *session.Config) error {
	switch {
	case f.Frozen && f.Listen == "":
		return refusal.Mark(errors.New("--frozen needs --listen, or nobody could resume"))
	case f.Frozen && !config.Core.Live && (!config.Scenario.HasHardware() || config.Federation.RemoteBridge):
		return refusal.Mark(errors.New("--frozen needs a pace to freeze: an executive of the run's own, or a feed"))
	}
	config.Steerable = f.Listen != ""
	return f.StartListening()
}

func (f *watchFlags) watch(ctx context.Context, s *session.Session, screen *console.Screen) {
	if f.Frozen {
		if _, err := s.Operate(ctx, runlog.Command{Action: "freeze"}); err != nil {
			console.Warn("unused_flag", "--frozen: "+err.Error())
		}
	}
	f.ShowRun(s.Out, s, screen)
}
