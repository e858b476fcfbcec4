// Command tidelock is a hardware-in-the-loop bridge and real-time executive.
package main

import (
	"os"

	"github.com/tidelock/tidelock/internal/cli"
)

func main() { os.Exit(cli.Execute(os.Args[1:])) }
