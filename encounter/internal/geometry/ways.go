package geometry

import (
	"encoding/binary"
	"math"
	"sync"

	"github.com/tidelock/tidelock/encounter/scenario"
)

// maxRemembered bounds the bytes of the questions that [Ways] holds.
const maxRemembered = 8 << 20

// Ways finds detours, and remembers their ways round the circles: ships that know of the same
// mines take the same way, whenever they start. It is safe for concurrent use, and its zero value is ready.
type Ways struct {
	mu    sync.Mutex
	known map[string]way
	size  int
}

type way struct {
	points []scenario.Point
	found  bool
}

func (w *Ways) shortest(from, to scenario.Point, circles []Sphere) ([]scenario.Point, bool) {
	question := make([]byte, 0, 512)
	add := func(values ...float64) {
		for _, v := range values {
			question = binary.LittleEndian.AppendUint64(question, math.Float64bits(v))
		}
	}
	add(from.X, from.Y, to.X, to.Y)
	for _, c := range circles {
		add(c.X, c.Y, c.Depth, c.Radius)
	}
	w.mu.Lock()
	answer, known := w.known[string(question)]
	w.mu.Unlock()
	if !known {
		answer.points, answer.found = shortestWay(from, to, circles)
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.size += len(question); w.known == nil || w.size > maxRemembered {
			w.known, w.size = map[string]way{}, len(question)
		}
		w.known[string(question)] = answer
	}
	return answer.points, answer.found
}
