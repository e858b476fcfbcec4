// Package trial has the commands that test a device, a log or Tidelock itself.
package trial

// Commands are those of this group.
type Commands struct {
	Test   testCmd   `cmd:"" group:"Test a device" help:"Run a device against models and signals, and judge it by checks."`
	Replay replayCmd `cmd:"" group:"Reference" help:"Tell, verify or play back a run from its log."`
	Soak   soakCmd   `cmd:"" group:"Contribute" help:"Run random scenarios under faults, and check every log."`
	Bench  benchCmd  `cmd:"" group:"Contribute" help:"Measure one part, beside its baseline."`
}
