package simulate

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/run/sensornet"
)

type senseCmd struct {
	Scenario        string           `arg:"" optional:"" help:"A scenario with sensors."`
	As              []string         `placeholder:"NAME" help:"Run only these federates: entities-1, entities-2, …, sensors-1, …, tasking. Needs --rti."`
	EntityFederates int              `default:"1" placeholder:"N" help:"How many share the area."`
	SensorFederates int              `default:"1" placeholder:"N" help:"How many share the routing numbers."`
	For             options.Duration `placeholder:"D" help:"Stop after this simulated time."`
	Seed            *uint64          `placeholder:"N" help:"In place of the scenario's."`
	Footprints      bool             `help:"Send each footprint, and not a scan's equation."`
	States          bool             `help:"Publish every entity's state too, to compare the traffic."`
	NoRegions       bool             `help:"Send everything to everyone."`
	Wait            options.Duration `default:"1min" placeholder:"D" help:"How long to wait for the other federates."`
	Check           bool             `help:"Compare the detections with those of a central model."`
	Out             string           `placeholder:"DIR" help:"Write detections.csv and tracks.csv here."`
	Module          bool             `help:"Print the protocol's FOM module, and do nothing else."`
	JSON            bool             `help:"Print the result as JSON, and nothing else on standard output."`
	options.Join
}

func (senseCmd) Help() string {
	return `Examples:

	tidelock sense examples/sensors/valley.yaml --entity-federates 4 --check
	tidelock sense examples/sensors/valley.yaml --rti localhost --as entities-1 &
	tidelock sense examples/sensors/valley.yaml --rti localhost --as sensors-1,tasking`
}

// prepare checks the flags, and returns the run with the federates that this process has.
func (c *senseCmd) prepare() (*sensornet.Net, []string, error) {
	if c.Scenario == "" {
		return nil, nil, errors.New("name a scenario with sensors, such as examples/sensors/valley.yaml")
	}
	s, err := options.LoadScenario(c.Scenario, c.Seed)
	if err != nil {
		return nil, nil, err
	}
	n, err := sensornet.New(s, sensornet.Options{
		EntityFederates: c.EntityFederates, SensorFederates: c.SensorFederates, For: c.For.Duration,
		Footprints: c.Footprints, States: c.States, NoRegions: c.NoRegions,
	})
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", c.Scenario, err)
	}
	n.Wait, n.Warn = c.Wait.Duration, console.Warnings.Of("sensors")
	for _, name := range c.As {
		if !slices.Contains(n.Roster(), name) {
			return nil, nil, fmt.Errorf("--as: no federate is named %q; with these --entity-federates and --sensor-federates they are %s", name, strings.Join(n.Roster(), ", "))
		}
	}
	names := slices.DeleteFunc(n.Roster(), func(name string) bool { return c.As != nil && !slices.Contains(c.As, name) })
	switch {
	case len(names) < len(n.Roster()) && c.RTI == "":
		err = errors.New("--as needs the RTI at which to meet the others: add --rti ADDRESS")
	case (c.Check || c.Out != "") && !slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, "sensors") }):
		err = errors.New("--check and --out are for a process with a sensor federate, which has the detections")
	}
	return n, names, err
}

func (c *senseCmd) open(ctx context.Context) (*federation.Access, error) {
	if c.Mapping != "" {
		return nil, refusal.Mark(errors.New("the sensor protocol has classes of its own, and takes no --mapping"))
	}
	config, err := c.FederationConfig()
	if err != nil {
		return nil, refusal.Mark(err)
	}
	modules := []hla.Module{federation.Builtin}
	if config.FOM != nil {
		modules = config.FOM.Modules
	}
	if config.FOM, err = hla.Merge(append(modules, sensornet.Module)...); err != nil {
		return nil, refusal.Mark(err)
	}
	return federation.Open(ctx, config)
}

func (c *senseCmd) Run(ctx context.Context) error {
	if c.Module {
		_, err := os.Stdout.Write(sensornet.Module.Text)
		return err
	}
	n, names, err := c.prepare()
	if err != nil {
		return refusal.Mark(err)
	}
	access, err := c.open(ctx)
	if err != nil {
		return err
	}
	defer access.Close()
	finish := func() error { return nil }
	if c.Out != "" {
		if finish, err = n.Record(c.Out); err != nil {
			return refusal.Mark(err)
		}
	}
	r, err := n.Run(ctx, access.Join, names)
	if err = errors.Join(err, finish()); err == nil && c.Check {
		err = n.Compare(ctx, r)
	}
	switch {
	case err != nil:
		return err
	case c.JSON:
		err = console.PrintJSON(r)
	default:
		printSensed(r)
	}
	if r.Identical != nil && !*r.Identical {
		return errors.New("the detections differ from those of the central model")
	}
	return err
}

func printSensed(r *sensornet.Result) {
	fmt.Printf("%g s simulated in %.2f s.\n", r.Simulated, r.Wall)
	for _, f := range r.Federates {
		fmt.Println(f.Name)
		row := func(name, format string, args ...any) { fmt.Printf("  %-11s %s\n", name, fmt.Sprintf(format, args...)) }
		for _, where := range f.Publishes {
			row("publishes", "%s", where)
		}
		for _, where := range f.Subscribes {
			row("subscribes", "%s", where)
		}
		switch {
		case f.Rejected != nil:
			var stages []string
			for stage := scenario.ByMode; stage <= scenario.ByProbability; stage++ {
				stages = append(stages, fmt.Sprint(stage, " ", f.Rejected[stage.String()]))
			}
			row("entities", "%d; entered %s, left %d", f.Entities, console.Plural(f.CellsEntered, "cell"), f.CellsLeft)
			row("received", "%s in %s", console.Plural(f.Footprints, "footprint"), console.Plural(f.Messages, "message"))
			row("rejected", "of %d: %s", f.Examined, strings.Join(stages, ", "))
		case strings.HasPrefix(f.Name, "sensors"):
			row("sent", "%s in %s", console.Plural(f.Footprints, "footprint"), console.Plural(f.Messages, "message"))
			row("received", "%s, %s, %s", console.Plural(f.Detections, "detection"), console.Plural(f.Negatives, "negative result"), console.Plural(f.States, "entity state"))
			row("holds", "%s", console.Plural(f.Tracks, "track"))
		default:
			row("assigned", "%s to hunters", console.Plural(f.Assigned, "track"))
		}
	}
	if r.Messages > 0 {
		fmt.Println("Digest of the detections:", r.Digest)
	}
	if r.Identical != nil && *r.Identical {
		fmt.Println("They are identical to those of a central model.")
	}
}
