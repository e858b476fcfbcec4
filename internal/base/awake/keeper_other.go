//go:build !linux

package awake

// A Keeper does nothing on this system.
type Keeper struct{}

// Start returns nil.
func Start() *Keeper { return nil }

func (*Keeper) Follow() {}
func (*Keeper) Rest()   {}
func (*Keeper) Close()  {}
