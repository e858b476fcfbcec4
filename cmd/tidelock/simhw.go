package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tidelock/tidelock/simhw"
)

type simhwCmd struct {
	Rig   string `placeholder:"FILE" help:"The rig whose devices it stands in for. Default: the built-in one."`
	Quiet bool   `help:"Print errors only."`
}

func (simhwCmd) Help() string {
	return "Example:\n\n\ttidelock simhw --rig rig.yaml &\n\ttidelock run --rig rig.yaml"
}

func (c *simhwCmd) Run(ctx context.Context) error {
	rig, err := loadRig(c.Rig)
	if err != nil {
		return err
	}
	for _, d := range rig.Devices {
		if !c.Quiet {
			fmt.Printf("Emulating %q over %s.\n", d.Name, d.Driver)
		}
	}
	return cmp.Or(simhw.Run(ctx, rig), ctx.Err())
}
