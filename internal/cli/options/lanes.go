package options

import (
	"context"
	"errors"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
)

// Lane choose one replication of a campaign.
type Lane struct {
	Replication *int   `placeholder:"K" help:"Of a campaign: the replication to follow. Default: the first."`
	Plan        string `placeholder:"NAME" help:"Of a campaign: the plan to follow. Default: the first."`
}

// OpenStory opens a log, to be read by a view.
func (f Lane) OpenStory(path string) (*analysis.Story, error) {
	story, err := analysis.Open(path)
	if err != nil {
		return nil, refusal.Mark(err)
	}
	if err := story.Choose(f.Replication, f.Plan); err != nil {
		return nil, refusal.Mark(errors.Join(err, story.Close()))
	}
	return story, nil
}

// ReadStory reads a log as far as it goes.
func (f Lane) ReadStory(ctx context.Context, path string) (*analysis.Story, error) {
	story, err := f.OpenStory(path)
	if err != nil {
		return nil, err
	}
	if err := story.Read(ctx); err != nil {
		return nil, errors.Join(err, story.Close())
	}
	WarnOfDoubt(story)
	return story, nil
}

// WarnOfDoubt warns if a log that has been read is cut or damaged.
func WarnOfDoubt(story *analysis.Story) {
	if doubt := story.Doubt(); doubt != "" {
		console.Warn("log_incomplete", doubt)
	}
}
