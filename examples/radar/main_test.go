package main

import (
	"fmt"
	"io"
	"os"
	"testing"
)

func TestEstimatesBeatMeasurements(t *testing.T) {
	dir := t.TempDir()
	logged, err := run(dir, io.Discard)
	if _, plotted := os.Stat(dir + "/errors.svg"); err != nil || plotted != nil {
		t.Fatal(err, plotted)
	}
	for i := range aircraft {
		measured, estimated := rootMeanSquare(logged[fmt.Sprint("measurement ", i)]), rootMeanSquare(logged[fmt.Sprint("estimate ", i)])
		if estimated == 0 || estimated > measured/2 {
			t.Errorf("aircraft %d: estimates are off by %.0f m, measurements by %.0f m", i, estimated, measured)
		}
	}
}
