package simulate

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/stats"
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
	Settle   options.Duration `group:"Live traffic" default:"10min" placeholder:"D" help:"How long the commit waits for a ship's next report. After that it commits a guess, and marks the outcome as extrapolated."`

	FeedMaxGap    options.Duration  `group:"Live traffic" default:"10min" placeholder:"D" help:"As a track file's key max_gap."`
	FeedNonShips  string            `group:"Live traffic" enum:"drop,keep" default:"drop" placeholder:"keep" help:"As its non_ships: keep counts buoys and base stations as ships."`
	FeedShip      string            `group:"Live traffic" placeholder:"NAME" help:"As its ship: the name of the feed's only ship."`
	FeedColumns   map[string]string `group:"Live traffic" mapsep:"," placeholder:"id=NAME,..." help:"As its columns."`
	FeedDateOrder string            `group:"Live traffic" enum:",day_first,month_first,year_first" default:"" placeholder:"ORDER" help:"As its date_order: day_first, month_first or year_first."`
	FeedTimeUnit  string            `group:"Live traffic" enum:",s,ms,days" default:"" placeholder:"UNIT" help:"As its time_unit: s, ms or days."`
	FeedDecimal   string            `group:"Live traffic" enum:",point,comma" default:"" placeholder:"MARK" help:"As its decimal: point or comma."`
}

func (f *feedFlags) openFeed(config *session.Config) (err error) {
	switch {
	case f.Feed == "":
		return nil
	case f.FeedBaud < 1 || f.FeedBaud > 1<<30:
		return errors.New("--feed-baud must be a rate such as 38400")
	case f.Horizon.Duration <= 0 || f.Horizon.Duration > 48*time.Hour:
		return errors.New("--horizon must be above zero, and two days at most")
	case f.Settle.Duration < 0 || f.Settle.Duration > 48*time.Hour:
		return errors.New("--settle must be from zero to two days")
	case f.FeedMaxGap.Duration <= 0 || f.FeedMaxGap.Duration > 365*24*time.Hour:
		return errors.New("--feed-max-gap must be above zero, and a year at most")
	}
	for role := range f.FeedColumns {
		if !slices.Contains(trackfile.Roles, role) {
			return fmt.Errorf("--feed-columns: unknown column %q (known: %s)", role, strings.Join(trackfile.Roles, ", "))
		}
	}
	defer console.QuitOnInterrupt()()
	config.Core.Live, config.Core.Horizon = true, f.Horizon.Duration
	config.Feed, err = feed.Open(f.Feed, feed.Config{
		Options: trackfile.Options{Columns: f.FeedColumns, DateOrder: f.FeedDateOrder, TimeUnit: f.FeedTimeUnit, Decimal: f.FeedDecimal, Ship: f.FeedShip},
		Baud:    f.FeedBaud, Origin: config.Scenario.Origin, MaxGap: f.FeedMaxGap.Duration, NonShips: f.FeedNonShips == "keep", Settle: f.Settle.Duration, Horizon: f.Horizon.Duration,
	})
	return err
}

// outlook keeps the latest prediction for the status line, and prints one for each five minutes of
// the feed, and as soon as passages are expected where the last printed had none.
func outlook(latest *atomic.String, screen *console.Screen) func(encounter.Prediction) {
	var next time.Duration
	var quiet bool
	return func(p encounter.Prediction) {
		line := fmt.Sprintf("next %s: %s", minutes(p.Horizon), predictedRisk(p))
		if latest.Store(line); p.Time < next && (!quiet || len(p.Passages) == 0) {
			return
		}
		if next, quiet = p.Time+5*time.Minute, len(p.Passages) == 0; !quiet {
			first := p.Passages[0]
			line += fmt.Sprintf("; first %s at %s in %.0f s, at %.0f m (%.0f to %.0f), actuating with %s%%",
				first.Ship, first.Mine, (first.Enter - p.Time).Seconds(), first.Median, first.Low, first.High, stats.Digits(100*first.Actuation))
		}
		screen.Println(fmt.Sprintf("%10s  %s", console.Clock(max(p.Time, 0)), line))
	}
}

// predictedRisk words the passages and the risk of each plan.
func predictedRisk(p encounter.Prediction) string {
	var parts []string
	for _, plan := range p.Plans {
		part := fmt.Sprintf("%s, risk of a loss %s", console.Plural(plan.Passages, "passage"), percent(plan.AnyLoss))
		if p.Lanes == len(p.Plans) {
			part = fmt.Sprintf("%s, %s lost", console.Plural(plan.Passages, "passage"), console.Plural(int(plan.MeanLost), "ship"))
		}
		if len(p.Plans) > 1 {
			part = plan.Plan + ": " + part
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "; ")
}

func minutes(d time.Duration) string { return fmt.Sprintf("%.4g min", d.Minutes()) }

func feedLine(c *feed.Counts) string {
	line := fmt.Sprintf("%s taken, %d behind the clock; %d late, %d repeated, %d absurd, %d without a fix, %d unreadable; %d fell silent",
		console.Plural(c.Reports, "report"), c.Behind, c.Late, c.Repeated, c.Absurd, c.NoFix, c.Unreadable, c.Missing)
	if c.NotShips > 0 {
		line += fmt.Sprintf("; %d not of ships", c.NotShips)
	}
	if c.TooMany > 0 {
		line += fmt.Sprintf("; %d of ships beyond the limit", c.TooMany)
	}
	if c.Compared > 0 {
		line += fmt.Sprintf("\n%13sa minute ahead, the estimate was off by %.1f m and dead reckoning by %.1f m", "", c.FilterError, c.ReckoningError)
	}
	return line
}
