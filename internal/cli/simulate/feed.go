package simulate

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/trackfile"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/connect/feed"
	"github.com/tidelock/tidelock/internal/run/session"
)

// feedFlags make a run follow live traffic.
type feedFlags struct {
	Feed     string           `group:"Live traffic" placeholder:"FILE" help:"Follow position reports from a track file, a serial AIS receiver, or - for standard input."`
	FeedBaud int              `group:"Live traffic" default:"38400" placeholder:"B" help:"The receiver's baud rate."`
	Horizon  options.Duration `group:"Live traffic" default:"1h" placeholder:"D" help:"How far ahead to predict."`

	FeedColumns   map[string]string `group:"Live traffic" mapsep:"," placeholder:"id=NAME,..." help:"As a track file's key columns."`
	FeedDateOrder string            `group:"Live traffic" enum:",day_first,month_first" default:"" placeholder:"ORDER" help:"As its date_order: day_first or month_first."`
	FeedTimeUnit  string            `group:"Live traffic" enum:",s,ms,days" default:"" placeholder:"UNIT" help:"As its time_unit: s, ms or days."`
	FeedDecimal   string            `group:"Live traffic" enum:",point,comma" default:"" placeholder:"MARK" help:"As its decimal: point or comma."`
}

var keyOfTraffic = regexp.MustCompile(`\b(columns|date_order|time_unit|decimal)\b`)

func (f *feedFlags) openFeed(config *session.Config) (err error) {
	switch {
	case f.Feed == "":
		return nil
	case f.FeedBaud < 1 || f.FeedBaud > 1<<30:
		return errors.New("--feed-baud must be a rate such as 38400")
	case f.Horizon.Duration <= 0 || f.Horizon.Duration > 48*time.Hour:
		return errors.New("--horizon must be above zero, and two days at most")
	}
	for role := range f.FeedColumns {
		if !slices.Contains(trackfile.Roles, role) {
			return fmt.Errorf("--feed-columns: unknown column %q (known: %s)", role, strings.Join(trackfile.Roles, ", "))
		}
	}
	defer console.QuitOnInterrupt()()
	config.Core.Live, config.Core.Horizon = true, f.Horizon.Duration
	options := trackfile.Options{Columns: f.FeedColumns, DateOrder: f.FeedDateOrder, TimeUnit: f.FeedTimeUnit, Decimal: f.FeedDecimal}
	if config.Feed, err = feed.Open(f.Feed, f.FeedBaud, options, config.Scenario.Origin, f.Horizon.Duration); err != nil && keyOfTraffic.MatchString(err.Error()) {
		return fmt.Errorf("%w; for a feed, that key is the flag --feed-%s", err, strings.ReplaceAll(keyOfTraffic.FindString(err.Error()), "_", "-"))
	}
	return err
}

// outlook keeps the latest prediction for the status line, and prints one for each five minutes of the feed.
func outlook(latest *atomic.String, screen *console.Screen) func(encounter.Prediction) {
	var next time.Duration
	return func(p encounter.Prediction) {
		line := fmt.Sprintf("next %s: %s, risk of a loss %s", minutes(p.Horizon), console.Plural(len(p.Passages), "passage"), percent(p.AnyLoss))
		if p.Lanes == 1 {
			line = fmt.Sprintf("next %s: %s, %s lost", minutes(p.Horizon), console.Plural(len(p.Passages), "passage"), console.Plural(int(p.MeanLost), "ship"))
		}
		if latest.Store(line); p.Time < next {
			return
		}
		if next = p.Time + 5*time.Minute; len(p.Passages) > 0 {
			first := p.Passages[0]
			line += fmt.Sprintf("; first %s at %s in %.0f s", first.Ship, first.Mine, (first.Enter - p.Time).Seconds())
		}
		screen.Println(fmt.Sprintf("%10s  %s", console.Clock(max(p.Time, 0)), line))
	}
}

func minutes(d time.Duration) string { return fmt.Sprintf("%.4g min", d.Minutes()) }

func feedLine(c *feed.Counts) string {
	line := fmt.Sprintf("%s taken, %d behind the commit horizon; %d late, %d repeated, %d absurd, %d without a fix, %d unreadable; %d fell silent",
		console.Plural(c.Reports, "report"), c.Behind, c.Late, c.Repeated, c.Absurd, c.NoFix, c.Unreadable, c.Missing)
	if c.Compared > 0 {
		line += fmt.Sprintf("\n%13sa minute ahead, the estimate was off by %.1f m and dead reckoning by %.1f m", "", c.FilterError, c.ReckoningError)
	}
	return line
}
