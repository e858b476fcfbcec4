package fom

import (
	"fmt"
	"hash/fnv"
	"regexp"
)

var randomElement = regexp.MustCompile(`(?m)^[^#\n]*\b(noise\s*\(|(noise|drop|corrupt)"?\s*:)`)

// DrawsAtRandom reports whether a rig file's text has noise or a fault by chance. The text is all that a core knows of a remote rig.
func DrawsAtRandom(rig string) bool { return randomElement.MatchString(rig) }

// WithDraw adds to a mine's Object_Type the number from which such a rig draws in one of its runs.
// It follows from the run's key and sample alone, so it is the same on any rig of a pool, in any shard, and in a replay.
func WithDraw(mineType, key string, sample int) string {
	h := fnv.New64a()
	fmt.Fprint(h, key, " ", sample)
	return fmt.Sprintf("%s; draw=%d", mineType, h.Sum64()%(1<<53))
}

// Draw reads that number from an encoded Object_Type, or returns 0.
func Draw(objectType []byte) uint64 { return uint64(Property(objectType, "draw", 0)) }
