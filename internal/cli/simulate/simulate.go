// Package simulate has the commands that run a scenario.
package simulate

// Commands are those of this group.
type Commands struct {
	Run    runCmd    `cmd:"" group:"Run scenarios" help:"Run a scenario, with its hardware mines at real time."`
	Merge  mergeCmd  `cmd:"" group:"Run scenarios" help:"Make one run of the shards of a campaign or a test."`
	Submit submitCmd `cmd:"" group:"Run scenarios" help:"Run a campaign's shards as a Slurm job array, and merge them."`
	Sense  senseCmd  `cmd:"" group:"Run scenarios" help:"Run a scenario's sensors and entities as federates."`
}
