// Package trial has the commands that test a device, a log or Tidelock itself.
package trial

// Commands are those of this group.
type Commands struct {
	Test   testCmd   `cmd:"" group:"Test" help:"Run a device against models and signals, and judge it by checks."`
	Replay replayCmd `cmd:"" group:"Test" help:"Tell, verify or play back a run from its log."`
	Soak   soakCmd   `cmd:"" group:"Test" help:"Run random scenarios under faults, and check every log."`
	Bench  benchCmd  `cmd:"" group:"Test" help:"Measure one part, beside its baseline."`
}
