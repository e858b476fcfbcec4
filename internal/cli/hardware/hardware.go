// Package hardware has the commands for the lab bench.
package hardware

// Commands are those for the bench.
type Commands struct {
	Executive executiveCmd `cmd:"" group:"Run scenarios" help:"Run the real-time executive by hand."`
	Simhw     simhwCmd     `cmd:"" group:"Test a device" help:"Emulate the devices of a rig."`
	Validate  validateCmd  `cmd:"" group:"Start" help:"Check a test, a scenario or a rig without running it."`
	Monitor   monitorCmd   `cmd:"" group:"Test a device" help:"Print a device's frames."`
	Doctor    doctorCmd    `cmd:"" group:"Start" help:"Say whether this host can hold a frame rate, and what to change."`
	Firmware  firmwareCmd  `cmd:"" group:"Test a device" help:"Write a device's side of its link, in C or Python."`
	Header    headerCmd    `cmd:"" group:"Test a device" help:"Write the C header."`
}
