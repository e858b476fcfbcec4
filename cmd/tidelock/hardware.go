package main

// hardwareCommands are those for the bench.
type hardwareCommands struct {
	Executive executiveCmd `cmd:"" group:"Hardware" help:"Run the real-time executive by hand."`
	Simhw     simhwCmd     `cmd:"" group:"Hardware" help:"Emulate the devices of a rig."`
}
