package sensornet

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/portable"
)

// cells is a static grid over all that the entities cover. Each cell is in one entity federate's share.
type cells struct {
	low, size     scenario.Point
	columns, rows int
	shares        []int // by cell
}

func newCells(s *scenario.Scenario, end time.Duration, federates int) cells {
	var all scenario.Polygon
	for e := range sensor.Entities(s) {
		if low, high, exists := e.Bounds(0, end); exists {
			low, high = append(all, low, high).Bounds()
			all = append(all[:0], low, high)
		}
	}
	if all == nil {
		all = scenario.Polygon{{}, {X: 1, Y: 1}}
	}
	c := cells{low: all[0], columns: s.Sensing.Cells[0], rows: s.Sensing.Cells[1]}
	c.size = scenario.Point{X: (all[1].X - all[0].X) / float64(c.columns), Y: (all[1].Y - all[0].Y) / float64(c.rows)}
	// Shares are blocks, as near to square as their number allows. Failing that, they are runs of cells.
	across := 0
	misfit := func(across int) float64 {
		return math.Abs(portable.Log(float64(c.columns*federates) / float64(c.rows*across*across)))
	}
	for n := 1; n <= min(federates, c.columns); n++ {
		if federates%n == 0 && federates/n <= c.rows && (across == 0 || misfit(n) <= misfit(across)) {
			across = n
		}
	}
	for cell := range c.columns * c.rows {
		share := cell * federates / (c.columns * c.rows)
		if across > 0 {
			share = cell/c.columns*(federates/across)/c.rows*across + cell%c.columns*across/c.columns
		}
		c.shares = append(c.shares, share)
	}
	return c
}

// at returns the cell that holds p, or else the nearest.
func (c *cells) at(p scenario.Point) int {
	return int(min(max((p.Y-c.low.Y)/c.size.Y, 0), float64(c.rows-1)))*c.columns + int(min(max((p.X-c.low.X)/c.size.X, 0), float64(c.columns-1)))
}

// each visits the cells that a box touches.
func (c *cells) each(low, high scenario.Point, visit func(cell int)) {
	first, last := c.at(low), c.at(high)
	for row := first / c.columns; row <= last/c.columns; row++ {
		for column := first % c.columns; column <= last%c.columns; column++ {
			visit(row*c.columns + column)
		}
	}
}

// words names the marked cells by row, as "columns,row", from 0 in the south-west.
func (c *cells) words(marked []bool) string {
	var runs []string
	for cell := 0; cell < len(marked); cell++ {
		if !marked[cell] {
			continue
		}
		text := fmt.Sprint(cell % c.columns)
		first := cell
		for (cell+1)%c.columns > 0 && marked[cell+1] {
			cell++
		}
		if cell > first {
			text += fmt.Sprint("-", cell%c.columns)
		}
		runs = append(runs, fmt.Sprintf("%s,%d", text, cell/c.columns))
	}
	if runs == nil {
		return "no cell"
	}
	return "cells " + strings.Join(runs, " ")
}

// cellRegions are one federate's, by cell. Each is made when it is first needed, and never moves.
type cellRegions map[int]string

func (made cellRegions) of(m *member, cells []int) (names []string, err error) {
	for i := 0; i < len(cells) && !m.plain && err == nil; i++ {
		cell := cells[i]
		if column, row := uint32(cell%m.cells.columns), uint32(cell/m.cells.columns); made[cell] == "" {
			made[cell] = fmt.Sprintf("cell %d,%d", column, row)
			err = m.SetRegion(made[cell], []hla.Range{{Dimension: "Cell_Column", Lower: column, Upper: column + 1}, {Dimension: "Cell_Row", Lower: row, Upper: row + 1}})
		}
		names = append(names, made[cell])
	}
	return names, err
}
