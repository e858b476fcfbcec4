package simulate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/session"
)

// federationFlags are those of run.
type federationFlags struct {
	options.Join
	RemoteBridge bool             `group:"Federation" help:"Start no hardware side: wait for 'tidelock bridge' to join."`
	Bridge       []string         `group:"Federation" sep:"none" placeholder:"FEDERATION" help:"Use the rig of the 'tidelock bridge' in this federation too. Repeat it for several."`
	BridgeWait   options.Duration `group:"Federation" default:"1min" placeholder:"D" help:"How long to wait for it."`
	Publish      string           `group:"Federation" default:"encounters" enum:"encounters,all" placeholder:"all" help:"With 'all', the federation gets every ship and mine of the first replication, not only those that meet hardware."`
}

func (f *federationFlags) fill(config *session.Config) (err error) {
	if f.RTI == "" && f.RemoteBridge {
		return refusal.Mark(errors.New("--remote-bridge needs the RTI at which to meet it: add --rti ADDRESS"))
	}
	if f.RTI == "" && f.Bridge != nil {
		return refusal.Mark(errors.New("--bridge needs the RTI at which to meet it: add --rti ADDRESS"))
	}
	if f.RemoteBridge && (config.Station.Rig != nil || config.Station.Attach != "") {
		return refusal.Mark(errors.New("a remote bridge has its own rig and executive: give --rig and --executive to 'tidelock bridge'"))
	}
	all := f.Publish == "all"
	if all && f.RTI == "" {
		console.Warn("unused_flag", "--publish all has no effect without --rti, since nobody else can join")
	}
	config.Federation, err = f.FederationConfig()
	config.Federation.RemoteBridge, config.Federation.Wait = f.RemoteBridge, f.BridgeWait.Duration
	config.Federation.PublishAll = all && f.RTI != ""
	if f.RTI != "" && !config.Scenario.HasHardware() && !config.Federation.NeedsCore() {
		console.Warn("unused_flag", "the scenario has no hardware mine, so this run joins no federation (--publish all or --wait-at would)")
	}
	first := &config.Federation
	if config.Bridges = f.Bridge; f.Bridge != nil && !f.RemoteBridge && config.Station.Rig == nil && config.Station.Attach == "" { // no emulator plays beside them
		first.Name, first.RemoteBridge, config.Bridges = f.Bridge[0], true, f.Bridge[1:]
	}
	for i, name := range config.Bridges {
		if name == cmp.Or(first.Name, "Tidelock") || name == "" || slices.Contains(config.Bridges[:i], name) {
			return refusal.Mark(fmt.Errorf("--bridge %s: each rig needs a federation of its own (give each 'tidelock bridge' another --federation)", name))
		}
	}
	return refusal.Mark(err)
}
