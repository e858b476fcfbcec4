package main

import (
	"bytes"
	"fmt"

	"github.com/tidelock/tidelock/optimistic/trace"
)

// plot draws a panel for each aircraft, as SVG.
func plot(logged map[string][]trace.Entry) []byte {
	const width, height, top = 800.0, 160.0, 500.0 // top is in metres
	var b bytes.Buffer
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %g %g" font-family="sans-serif" font-size="12">`+"\n", width+70, aircraft*(height+50))
	fmt.Fprintln(&b, `<rect width="100%" height="100%" fill="white"/>`)
	for i := range aircraft {
		fmt.Fprintf(&b, `<g transform="translate(55 %g)"><rect width="%g" height="%g" fill="none" stroke="gray"/>`, float64(i)*(height+50)+25, width, height)
		fmt.Fprintf(&b, `<text y="-8">Aircraft %d: error of the <tspan fill="steelblue">measurements</tspan> and of the <tspan fill="darkgreen">estimate</tspan></text>`, i)
		fmt.Fprintf(&b, `<g text-anchor="end"><text x="-5" y="10">%g m</text><text x="-5" y="%g">0</text><text x="%g" y="%g">%v</text></g>`, top, height, width, height+15, duration)
		for _, line := range [][2]string{{"measurement ", "steelblue"}, {"estimate ", "darkgreen"}} {
			fmt.Fprintf(&b, `<polyline fill="none" stroke="%s" points="`, line[1])
			for _, e := range logged[fmt.Sprint(line[0], i)] {
				fmt.Fprintf(&b, "%.1f,%.1f ", width*float64(e.Time)/float64(duration), height*(1-min(e.Value/top, 1)))
			}
			fmt.Fprint(&b, `"/>`)
		}
		fmt.Fprintln(&b, "</g>")
	}
	fmt.Fprintln(&b, "</svg>")
	return b.Bytes()
}
