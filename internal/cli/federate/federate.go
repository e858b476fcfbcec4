// Package federate has the commands for a federation of several programs.
package federate

// Commands are those for a federation of several programs.
type Commands struct {
	RTI     rtiCmd     `cmd:"" name:"rti" group:"Federate" help:"Serve the embedded RTI over the HLA 4 Federate Protocol."`
	Bridge  bridgeCmd  `cmd:"" group:"Federate" help:"Run the hardware side alone, for any federation."`
	Members membersCmd `cmd:"" group:"Federate" help:"Show who has joined an RTI, who holds time back, and who owns what."`
	FOM     fomCmd     `cmd:"" name:"fom" group:"Federate" help:"Merge and check FOM modules, show them, or write a SOM."`
}
