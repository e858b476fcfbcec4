package analysis

import (
	"math"
	"time"

	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

const (
	firstBlockBytes = 128 << 10
	// maxPeaks bounds the index at 128 MB. Beyond it, each two blocks become one.
	maxPeaks = 8 << 20
)

// A scope is what a view keeps of one encounter's frames.
type scope struct {
	*handover
	frames, overruns int64
	last             int64 // the latest frame's number
	late             time.Duration
	speeds           []speedChange
	set              []testfile.Value // by its case
	blocks           []block
	verdict          *results.Case
	console          []runlog.ConsoleLine
	slips            []runlog.Note
	commands         []runlog.Command
}

// A speedChange is the executive's pace from a frame on.
type speedChange struct {
	frame int64
	speed float64
}

// A block is a stretch of frames: where it begins in the log, and each column's lowest and highest value in it.
type block struct {
	chunk       int64
	first, last int64
	open        []span       // while frames are added
	peaks       [][2]float64 // afterwards, in the order in which they came
}

func (b *block) peak(place int) (p [2]float64) {
	if b.open == nil {
		return b.peaks[place]
	}
	p[0], p[1] = b.open[place].ordered()
	return p
}

func (b *block) close() {
	if b.open == nil {
		return
	}
	b.peaks = make([][2]float64, len(b.open))
	for place := range b.peaks {
		b.peaks[place] = b.peak(place)
	}
	b.open = nil
}

// indexed reports whether the blocks have their peaks. Those of a short encounter lose them at its end.
func (s *scope) indexed() bool { return s.blocks[0].open != nil || s.blocks[0].peaks != nil }

// An index lets a view answer for a long stretch of frames without reading them.
type index struct {
	blockBytes int64
	peaks      int
}

func (v *View) addToIndex(s *scope, frame int64, row []float64) {
	n := len(s.blocks)
	if n == 0 || s.blocks[n-1].open == nil || (frame-s.blocks[n-1].first)*v.columns.frameBytes() >= max(v.blockBytes, 16*v.columns.frameBytes()) {
		if n > 0 {
			s.blocks[n-1].close()
		}
		if v.peaks += len(row); v.peaks > maxPeaks {
			v.coarsenIndex()
		}
		b := block{chunk: v.cursor.Chunk(), first: frame, open: make([]span, len(row))}
		for i := range b.open {
			b.open[i] = span{low: math.NaN(), high: math.NaN()}
		}
		s.blocks = append(s.blocks, b)
	}
	b := &s.blocks[len(s.blocks)-1]
	b.last = frame
	for i, value := range row {
		b.open[i].add(value)
	}
}

// closeIndex ends an encounter's last block. If the log can always answer for that encounter, only the offsets stay.
func (v *View) closeIndex(s *scope) {
	s.blocks[len(s.blocks)-1].close()
	for i := 0; i < len(s.blocks) && s.frames*v.columns.frameBytes() <= maxRead; i++ {
		v.peaks -= len(s.blocks[i].peaks)
		s.blocks[i].peaks = nil
	}
}

func (v *View) coarsenIndex() {
	v.blockBytes, v.peaks = 2*v.blockBytes, 0
	for _, s := range v.scopes {
		var joined []block
		for i, b := range s.blocks {
			if i%2 == 0 {
				joined, v.peaks = append(joined, b), v.peaks+len(b.peaks)
				continue
			}
			into := &joined[len(joined)-1]
			into.last = b.last
			for place, later := range b.peaks {
				both := span{low: math.NaN(), high: math.NaN()}
				for _, value := range [...]float64{into.peaks[place][0], into.peaks[place][1], later[0], later[1]} {
					both.add(value)
				}
				into.peaks[place][0], into.peaks[place][1] = both.ordered()
			}
		}
		s.blocks = joined
	}
}
