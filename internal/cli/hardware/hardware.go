// Package hardware has the commands for the lab bench.
package hardware

// Commands are those for the bench.
type Commands struct {
	Executive executiveCmd `cmd:"" group:"Hardware" help:"Run the real-time executive by hand."`
	Simhw     simhwCmd     `cmd:"" group:"Hardware" help:"Emulate the devices of a rig."`
	Validate  validateCmd  `cmd:"" group:"Hardware" help:"Check a scenario or a rig without running it."`
	Monitor   monitorCmd   `cmd:"" group:"Hardware" help:"Print a device's frames."`
	Doctor    doctorCmd    `cmd:"" group:"Hardware" help:"Say whether this host can hold a frame rate, and what to change."`
	Firmware  firmwareCmd  `cmd:"" group:"Hardware" help:"Write a device's side of its link, in C or Python."`
	Header    headerCmd    `cmd:"" group:"Hardware" help:"Write the C header."`
}
