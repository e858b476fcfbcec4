package scenario

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

const (
	maxCells     = 1 << 24
	maxGridBytes = 512 << 20
	maxHeight    = 1e5
	noData       = -1e6 // as a Terrain keeps it
)

// A Terrain is a grid of heights above z = 0, of land or of the sea bed.
type Terrain struct {
	Low     Point     `json:"low"`  // the south-west corner
	Cell    Point     `json:"cell"` // a cell's size
	Columns int       `json:"columns"`
	Heights []float32 `json:"heights"` // row by row from the north; -1e6 where there is no data
}

func (t *Terrain) rows() int { return len(t.Heights) / t.Columns }

// High returns the north-east corner.
func (t *Terrain) High() Point {
	return Point{t.Low.X + float64(float64(t.Columns)*t.Cell.X), t.Low.Y + float64(float64(t.rows())*t.Cell.Y)}
}

func (t *Terrain) covers(p Point) bool {
	high := t.High()
	return p.X >= t.Low.X && p.X <= high.X && p.Y >= t.Low.Y && p.Y <= high.Y
}

// Height interpolates between the centres of cells. It gives false off the grid,
// in a cell with no data, and for a nil Terrain. Beside such a cell the ground is level.
func (t *Terrain) Height(p Point) (float64, bool) {
	if t == nil || !t.covers(p) {
		return 0, false
	}
	rows := t.rows()
	at := func(column, row float64) float64 {
		return float64(t.Heights[(rows-1-min(max(int(row), 0), rows-1))*t.Columns+min(max(int(column), 0), t.Columns-1)])
	}
	x, y := (p.X-t.Low.X)/t.Cell.X, (p.Y-t.Low.Y)/t.Cell.Y
	own := at(x, y)
	if own == noData {
		return 0, false
	}
	column, row := math.Floor(x-0.5), math.Floor(y-0.5)
	a, b, c, d := at(column, row), at(column+1, row), at(column, row+1), at(column+1, row+1)
	if min(a, b, c, d) == noData {
		return own, true
	}
	x, y = x-0.5-column, y-0.5-row
	return float64((a+float64((b-a)*x))*(1-y)) + float64((c+float64((d-c)*x))*y), true
}

// A gridFile is an ESRI ASCII grid, word by word.
type gridFile struct {
	*bufio.Scanner
	path string
	line int // of the latest word
	next int
}

func (g *gridFile) split(data []byte, atEOF bool) (int, []byte, error) {
	advance, word, err := bufio.ScanWords(data, atEOF)
	if word != nil {
		g.line = g.next + bytes.Count(data[:cap(data)-cap(word)], []byte("\n"))
	}
	g.next += bytes.Count(data[:advance], []byte("\n"))
	return advance, word, err
}

func (g *gridFile) errorf(format string, args ...any) error {
	if err := g.Err(); err != nil {
		return fmt.Errorf("%s:%d: not an ESRI ASCII grid: %w", g.path, g.next, err)
	}
	return fmt.Errorf("%s:%d: %s", g.path, g.line, fmt.Sprintf(format, args...))
}

// number reads the latest word, which may have a decimal comma.
func (g *gridFile) number() (float64, bool) {
	v, err := strconv.ParseFloat(strings.Replace(g.Text(), ",", ".", 1), 64)
	return v, err == nil
}

var gridKeys = []string{"ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"}

// header reads up to the first height.
func (g *gridFile) header() (map[string]float64, error) {
	header := map[string]float64{}
	for g.Scan() {
		if _, ok := g.number(); ok {
			break
		}
		key := strings.ToLower(g.Text())
		if !slices.Contains(gridKeys, key) {
			return nil, g.errorf("unknown header key %.40q%s", key, textfile.Suggest(fmt.Sprintf("%.40s", key), gridKeys))
		}
		line := g.line
		g.Scan()
		v, ok := g.number()
		switch _, twice := header[key]; {
		case twice:
			return nil, g.errorf("the header has %s twice", key)
		case !ok || g.line != line || key != "nodata_value" && !(math.Abs(v) <= maxDistance):
			g.line = line
			return nil, g.errorf("%s needs a number, of at most %g", key, float64(maxDistance))
		case (key == "ncols" || key == "nrows") && (v < 1 || v != math.Trunc(v)):
			return nil, g.errorf("%s must be a whole number above zero", key)
		case (key == "cellsize" || key[0] == 'd') && v < 0.05:
			return nil, g.errorf("%s must be 0.05 or more: it is in metres, so project a grid that is in degrees", key)
		}
		if header[key] = v; header["ncols"]*header["nrows"] > maxCells {
			return nil, g.errorf("more than %d cells: crop the grid, or make it coarser", maxCells)
		}
	}
	for _, either := range [][2]string{{"ncols"}, {"nrows"}, {"xllcorner", "xllcenter"}, {"yllcorner", "yllcenter"}, {"cellsize", "dx"}, {"cellsize", "dy"}} {
		_, first := header[either[0]]
		if _, second := header[either[1]]; first && second {
			return nil, g.errorf("the header has both %s and %s", either[0], either[1])
		} else if !first && !second {
			return nil, g.errorf("the header lacks %s", either[0])
		}
	}
	return header, nil
}

func readTerrain(path string) (*Terrain, error) {
	file, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	limited := &io.LimitedReader{R: file, N: maxGridBytes}
	g := &gridFile{Scanner: bufio.NewScanner(limited), path: path, line: 1, next: 1}
	g.Split(g.split)
	h, err := g.header()
	if err != nil {
		return nil, err
	}
	t := &Terrain{Low: Point{h["xllcorner"], h["yllcorner"]}, Cell: Point{h["cellsize"] + h["dx"], h["cellsize"] + h["dy"]}, Columns: int(h["ncols"])}
	if x, ok := h["xllcenter"]; ok {
		t.Low.X = x - float64(t.Cell.X/2)
	}
	if y, ok := h["yllcenter"]; ok {
		t.Low.Y = y - float64(t.Cell.Y/2)
	}
	void, given := h["nodata_value"]
	if !given {
		void = -9999
	}
	cells := t.Columns * int(h["nrows"])
	for more := len(g.Bytes()) > 0; more; more = g.Scan() {
		v, ok := g.number()
		switch {
		case len(t.Heights) == cells:
			return nil, g.errorf("more values than the %d of ncols × nrows", cells)
		case ok && (float32(v) == float32(void) || math.IsNaN(v)):
			v = noData
		case !ok || math.Abs(v) > maxHeight:
			return nil, g.errorf("%.40q is no height in metres (if it marks a gap, name it as NODATA_value)", g.Text())
		}
		t.Heights = append(t.Heights, float32(v))
	}
	if limited.N == 0 {
		return nil, g.errorf("larger than the limit of %d MiB", maxGridBytes>>20)
	}
	if len(t.Heights) < cells || g.Err() != nil {
		return nil, g.errorf("too few values: the file ends after %d, and ncols × nrows is %d", len(t.Heights), cells)
	}
	return t, nil
}
