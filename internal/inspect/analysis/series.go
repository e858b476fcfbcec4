package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// maxRead is how many bytes of frames one answer to a page may read from the log. Beyond that the index answers.
const maxRead = 48 << 20

// A Query asks for some signals of one encounter.
type Query struct {
	Encounter int
	Signals   []string
	From, To  float64 // seconds into the encounter
	Points    int     // the most that each signal may have
}

// A Series is the answer. Where there are more frames than points, each two points
// are the lowest and the highest value of a stretch, in the order in which they came.
type Series struct {
	Period float64   `json:"frame_s"`
	Frames numbers   `json:"frames"`
	Names  []string  `json:"signals"`
	Values []decimal `json:"values"`
	Exact  bool      `json:"exact"` // each frame is one point
	Marks  []Mark    `json:"marks"`
}

// Series answers a query, as far as the log has been read.
func (v *View) Series(ctx context.Context, q Query) (*Series, error) {
	return v.series(ctx, q, maxRead)
}

func (v *View) series(ctx context.Context, q Query, mayRead int64) (*Series, error) {
	s := v.scopes[q.Encounter]
	if s == nil || s.blocks == nil {
		return nil, fmt.Errorf("the log has no frames of encounter %d", q.Encounter)
	}
	var places []int
	fromStart := false
	for _, name := range q.Signals {
		place, known := v.columns.places[name]
		if !known {
			return nil, fmt.Errorf("the run has no signal %.100q%s", name, textfile.Suggest(name, names(v.columns.places)))
		}
		places, fromStart = append(places, place), fromStart || v.columns.remembers(place)
	}
	frameAt := func(seconds float64, round func(float64) float64) int64 {
		return int64(min(max(round(math.Round(seconds/s.period.Seconds()*1e6)/1e6), -1), float64(s.last)+1))
	}
	first, last := max(frameAt(q.From, math.Ceil), 0), min(frameAt(q.To, math.Floor), s.last)
	c := newCollector(q.Signals, s.period, last-first+1, q.Points)
	blocks := s.between(first, last)
	start := first
	if fromStart {
		start = 0
	}
	var err error
	switch indexed := s.indexed() && len(blocks) > 1; {
	case last < first:
	case indexed && (len(blocks) >= q.Points/2 && !c.Exact || (last-start+1)*v.columns.frameBytes() > mayRead):
		c = newCollector(q.Signals, s.period, int64(2*len(blocks)), q.Points)
		for _, b := range blocks {
			c.addBlock(&b, places)
		}
	default:
		err = v.readFrames(ctx, s, start, last, places, func(frame int64, row []float64) {
			if frame >= first {
				c.add(frame, row)
			}
		})
	}
	c.Marks = v.marks(s)
	return c.finish(), err
}

// readFrames passes on some columns of an encounter's frames, from the log.
func (v *View) readFrames(ctx context.Context, s *scope, first, last int64, places []int, see func(frame int64, row []float64)) error {
	if v.second == nil {
		v.second, v.secondColumns = v.Log.Cursor(), newColumns(v.Log.Run)
	}
	v.second.Return(v.cursor, s.between(first, last)[0].chunk)
	v.secondColumns.begin(s)
	traced := slices.ContainsFunc(places, v.columns.isTrace)
	var f control.Entry
	row := make([]float64, len(places))
	for m := v.second.Next(); m != nil; m = v.second.Next() {
		if m.Topic != runlog.TopicFrames || !runlog.ReadFrame(m, len(v.Log.Run.Signals), &f) || int(f.Encounter) < s.Number {
			continue
		}
		if int(f.Encounter) == s.Number && first <= f.Frame && f.Frame <= last {
			all := v.secondColumns.of(&f, s, traced)
			for i, place := range places {
				row[i] = all[place]
			}
			see(f.Frame, row)
		}
		if int(f.Encounter) > s.Number || f.Frame >= last || f.Frame%1024 == 0 && ctx.Err() != nil {
			break
		}
	}
	return context.Cause(ctx)
}

// between returns the blocks that have these frames.
func (s *scope) between(first, last int64) []block {
	from := sort.Search(len(s.blocks), func(i int) bool { return s.blocks[i].last >= first })
	to := sort.Search(len(s.blocks), func(i int) bool { return s.blocks[i].first > last })
	from = min(from, len(s.blocks)-1) // frames may be missing from a damaged log
	return s.blocks[from:max(to, from+1)]
}

// A collector makes a series of points that come in their order.
type collector struct {
	*Series
	thinned envelope
	row     []float64
}

func newCollector(signals []string, period time.Duration, points int64, most int) *collector {
	c := &collector{Series: &Series{Period: period.Seconds(), Names: signals, Values: make([]decimal, len(signals)), Exact: points <= int64(most)}}
	buckets := int64(max(most/2, 1))
	c.thinned = envelope{most: math.MaxInt, per: int(max((points+buckets-1)/buckets, 2))}
	return c
}

func (c *collector) add(frame int64, row []float64) {
	if !c.Exact {
		c.thinned.add(float64(frame), row...)
		return
	}
	c.Frames = append(c.Frames, float64(frame))
	for i, value := range row {
		c.Values[i].list = append(c.Values[i].list, value)
	}
}

func (c *collector) addBlock(b *block, places []int) {
	c.Exact = false
	for i, frame := range [...]int64{b.first, b.last} {
		c.row = c.row[:0]
		for _, place := range places {
			c.row = append(c.row, b.peak(place)[i])
		}
		c.add(frame, c.row)
	}
}

func (c *collector) finish() *Series {
	if columns := c.thinned.columns(len(c.thinned.buckets)); columns != nil {
		c.Frames = columns[0]
		for i := range c.Values {
			c.Values[i].list = columns[i+1]
		}
	}
	return c.Series
}

// brief returns the series with at most this many points, and seven digits of each.
func (s *Series) brief(most int) *Series {
	c := newCollector(s.Names, 0, int64(len(s.Frames)), most)
	c.Period, c.Marks = s.Period, first(s.Marks, max(most/4, 20))
	for at, frame := range s.Frames {
		c.row = c.row[:0]
		for _, values := range s.Values {
			c.row = append(c.row, values.list[at])
		}
		c.add(int64(frame), c.row)
	}
	for i := range c.Values {
		c.Values[i].digits = 7
	}
	c.Exact = c.Exact && s.Exact
	return c.finish()
}

// Scope returns an encounter's times, its frames' margins and its signals.
func (v *View) Scope(ctx context.Context, number int) (columns []numbers) {
	q := Query{Encounter: number, Signals: []string{marginName}, To: math.Inf(1), Points: 2 * plotBuckets}
	for _, place := range v.plotted {
		q.Signals = append(q.Signals, v.columns.list[place].Name)
	}
	s, err := v.Series(ctx, q)
	if err != nil {
		return nil
	}
	for i := range s.Frames {
		s.Frames[i] *= s.Period
	}
	columns = append(columns, s.Frames)
	for _, values := range s.Values {
		columns = append(columns, values.list)
	}
	return columns
}
