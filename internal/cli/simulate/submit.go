package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/run/shard"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

type submitCmd struct {
	Scenario     string   `arg:"" help:"The scenario file, or a test without hardware, where every node can read it."`
	Sbatch       []string `arg:"" optional:"" name:"sbatch-option" help:"What follows -- goes to sbatch."`
	Replications int      `placeholder:"N" help:"How many to run, in all. A scenario needs it."`
	Shards       int      `required:"" placeholder:"M" help:"The tasks of the job array."`
	Out          string   `required:"" placeholder:"DIR" help:"A new or empty folder that every node can write. That of an unfinished submit runs what is missing."`
	Wait         bool     `help:"Wait until the shards are merged, and print the summary."`
	Seed         *uint64  `placeholder:"N" help:"Use this seed, not the scenario's."`
	Plays        string   `placeholder:"DIR" help:"The folder of rig runs that the shards share. Default: plays, in --out."`
	Detail       *int     `placeholder:"N" help:"Keep the events and passages of the first N replications. Default: 65536."`
	Rig          []string `placeholder:"FILE" sep:"none" help:"The hardware that each node has. Default: the emulator."`
	RTI          string   `name:"rti" placeholder:"ADDRESS" help:"The RTI at which remote bridges wait."`
	RemoteBridge bool     `help:"Take turns at the rig of a 'tidelock bridge'."`
	Bridge       []string `placeholder:"FEDERATION" sep:"none" help:"The same, at the bridge in this federation. Repeat it for several."`
	PasswordFile string   `placeholder:"FILE" help:"The RTI's password, where every node can read it."`
	Strict       bool     `help:"Make a fault of a suspect rig run."`
	options.Pace
	JSON bool `help:"Print the jobs' ids as JSON or, with --wait, the summary."`
}

func (submitCmd) Help() string {
	return "Example:\n\n\ttidelock submit plans.yaml --replications 100000 --shards 20 --lockstep --out whole --wait -- --partition short"
}

// job checks the input as a shard would, before any node is asked for.
func (c *submitCmd) job() (*shard.Job, error) {
	isTest := options.KindOf(c.Scenario) == "test"
	switch {
	case c.Replications == 0 && !isTest:
		return nil, errors.New("a scenario needs --replications N, of 1 or more")
	case c.Shards < 1 || c.Shards > c.Replications && c.Replications > 0:
		return nil, errors.New("--shards must be from 1 to the number of replications or cases")
	case len(c.Sbatch) > 0 && !strings.HasPrefix(c.Sbatch[0], "-"):
		return nil, fmt.Errorf("unexpected argument %s: give one scenario, and sbatch's options after --", c.Sbatch[0])
	case (c.RemoteBridge || c.Bridge != nil) != (c.RTI != ""):
		return nil, errors.New("--rti goes with --remote-bridge or --bridge, and they with it")
	case c.RTI != "" && c.Rig != nil:
		return nil, errors.New("shards play either on each node's own --rig or at remote bridges")
	}
	command := c.campaignCommand
	if isTest {
		command = c.testCommand
	}
	run, err := command()
	if err != nil {
		return nil, err
	}
	if run = append(run, "--speed", fmt.Sprint(c.Speed)); c.Lockstep {
		run = append(run, "--lockstep")
	}
	if _, err := exec.LookPath("sbatch"); err != nil {
		return nil, fmt.Errorf("sbatch is not on the PATH: submit from a node of a Slurm cluster, or use 'tidelock %s --shard' and 'tidelock merge'", run[0])
	}
	program, err := os.Executable()
	return &shard.Job{Program: program, Run: run, Shards: c.Shards, Dir: options.Absolute(c.Out), Options: c.Sbatch}, err
}

func (c *submitCmd) testCommand() ([]string, error) {
	if c.Replications != 0 || c.Seed != nil || c.Plays != "" || c.Detail != nil || c.Rig != nil || c.RTI != "" || c.Strict {
		return nil, fmt.Errorf("%s is a test, which takes only --shards, --out, --wait, --json and a pace", c.Scenario)
	}
	if _, err := c.PaceOptions(0); err != nil {
		return nil, err
	}
	t, err := options.LoadTest(c.Scenario, "")
	if err != nil {
		return nil, err
	}
	return []string{"test", options.Absolute(c.Scenario)}, t.Divide(fmt.Sprint("0/", c.Shards))
}

func (c *submitCmd) campaignCommand() ([]string, error) {
	run := runCmd{Scenario: c.Scenario, Seed: c.Seed, Pace: c.Pace, Rig: c.Rig}
	run.Replications, run.Detail, run.Workers = &c.Replications, c.Detail, 1
	var config session.Config
	if err := errors.Join(run.apply(&config), run.inputs(&config)); err != nil {
		return nil, err
	}
	if err := config.CheckRigs(); err != nil {
		return nil, err
	}
	command := []string{
		"run", options.Absolute(c.Scenario), "--replications", strconv.Itoa(c.Replications), "--seed", fmt.Sprint(config.Scenario.Seed),
		"--detail", strconv.Itoa(config.Detail),
	}
	add := func(given bool, args ...string) {
		if given {
			command = append(command, args...)
		}
	}
	add(config.Scenario.HasHardware(), "--plays", cmp.Or(options.Absolute(c.Plays), options.Absolute(filepath.Join(c.Out, "plays"))))
	add(c.Strict, "--strict")
	add(c.RemoteBridge, "--remote-bridge")
	add(c.RTI != "", "--rti", c.RTI)
	add(c.PasswordFile != "", "--password-file", options.Absolute(c.PasswordFile))
	for _, name := range c.Bridge {
		add(true, "--bridge", name)
	}
	for _, rig := range c.Rig {
		add(true, "--rig", options.Absolute(rig))
	}
	return command, nil
}

func (c *submitCmd) Run(ctx context.Context) error {
	j, err := c.job()
	if err != nil {
		return refusal.Mark(err)
	}
	missing, err := j.Prepare()
	if err != nil {
		return refusal.Mark(err)
	}
	screen := console.NewScreen(map[bool]*os.File{false: os.Stdout, true: os.Stderr}[c.JSON])
	var array string
	if len(missing) > 0 {
		if array, err = j.SubmitShards(ctx, missing); err != nil {
			return err
		}
		screen.Println(fmt.Sprintf("Job %s runs %s. Their output is in %s.", array, console.Plural(len(missing), "shard"), filepath.Join(c.Out, "slurm")))
	}
	merge, err := j.SubmitMerge(ctx, array, c.Wait)
	switch {
	case ctx.Err() != nil:
		screen.Println("The jobs go on; scancel ends them.")
		return context.Cause(ctx)
	case merge == "":
		return err
	case c.Wait:
		return c.printMerged(merge, j.Run[0] == "test", err)
	case c.JSON:
		return console.PrintJSON(map[string]any{"array_job": array, "merge_job": merge, "out": j.Dir, "warnings": console.Warnings.All()})
	}
	screen.Println(fmt.Sprintf("Job %s will merge them into %s.", merge, c.Out))
	return err
}

// printMerged prints the summary that the merge job has made, or else the end of its output.
func (c *submitCmd) printMerged(job string, isTest bool, failure error) error {
	_, _ = os.ReadDir(c.Out)                                                                 // NFS looks at a folder anew when it is opened
	if !textfile.Exists(filepath.Join(c.Out, "summary.json")) || failure != nil && !isTest { // a test that fails has been merged
		path := filepath.Join(c.Out, "slurm", "merge."+job+".out")
		output, _ := os.ReadFile(path) // a job that was cancelled has none
		return fmt.Errorf("job %s has not merged the shards (the same command runs what is missing). %s ends:\n%s", job, path, strings.TrimSpace(string(output[max(len(output)-1000, 0):])))
	}
	log, err := runlog.Open(c.Out)
	if err != nil {
		return err
	}
	defer log.Close()
	var summary results.Summary
	var verdicts results.Direct
	log.Each(runlog.TopicSummary, func(m *mcap.Message) bool {
		summary, verdicts = runlog.Decode[results.Summary](m), runlog.Decode[results.Direct](m)
		return false
	})
	for _, w := range summary.Warnings {
		console.Warn(w.Code, w.Message)
	}
	if isTest {
		return printMergedTest(verdicts, c.Out, c.JSON)
	}
	if c.JSON {
		return printSummaryFile(c.Out)
	}
	config := session.Config{Out: c.Out}
	if config.Scenario, err = log.Scenario(); err == nil {
		config.Station.Lockstep = log.Run.Lockstep
		printSummary(&summary, config)
	}
	return err
}
