package hardware

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/tools/doctor"
	"github.com/tidelock/tidelock/rtexec"
)

type doctorCmd struct {
	Rig   string           `placeholder:"FILE" help:"Use this rig's frame, priority and CPU."`
	Frame options.Period   `placeholder:"D" help:"The period to hold. Default: the rig's, or 1ms."`
	For   options.Duration `default:"2s" placeholder:"D" help:"How long to measure."`
	JSON  bool             `help:"Print the findings and the measurement as JSON."`
}

func (doctorCmd) Help() string {
	return "It changes nothing on the host.\n\nExample:\n\n\ttidelock doctor --rig rig.yaml --for 1min"
}

func (c *doctorCmd) Run(ctx context.Context) error {
	if err := host.Linux(); err != nil {
		return err
	}
	rig, err := options.LoadRig(c.Rig)
	if err != nil {
		return err
	}
	frame := cmp.Or(c.Frame.Duration, rig.Frame, time.Millisecond)
	if c.For.Duration < frame {
		return refusal.Mark(fmt.Errorf("--for must be at least one frame (%v)", frame))
	}
	var r struct {
		Findings []doctor.Finding `json:"findings"`
		doctor.Measurement
	}
	host := doctor.Examine(os.DirFS("/"), rig.CPUs, runtime.NumCPU())
	r.Findings = append(doctor.Tune(rtexec.RigTuning(rig)), host...)
	if !c.JSON {
		printFindings(r.Findings)
	}
	r.Measurement = doctor.Measure(ctx, frame, c.For.Duration, rig.KeepAwake)
	if c.JSON {
		return cmp.Or(console.PrintJSON(r), ctx.Err())
	}
	printMeasurement(r.Measurement)
	return ctx.Err()
}

func printFindings(findings []doctor.Finding) {
	for _, f := range findings {
		if f.OK {
			fmt.Printf("ok    %-21s %s\n", f.Name, f.Found)
		} else {
			fmt.Printf("mend  %-21s %s\n        %s\n", f.Name, f.Found, f.Cure)
		}
	}
}

func printMeasurement(m doctor.Measurement) {
	fmt.Printf("\n%d frames, %s; outputs late %v\n", m.Frames, console.Plural(m.Overruns, "overrun"), m.OutputLate)
	for _, bin := range m.Histogram {
		if float64(bin.From) <= m.OutputLate.Max {
			bar := math.Ceil(40 * math.Log1p(float64(bin.Frames)) / math.Log1p(float64(m.Frames+1)))
			fmt.Printf("  from %5d µs %8d %s\n", bin.From, bin.Frames, strings.Repeat("#", int(bar)))
		}
	}
	if m.Holds {
		fmt.Printf("\nThis host held %g Hz.\n", m.Rate)
	} else {
		fmt.Printf("\nThis host did not hold %g Hz. Mend the findings above, or lengthen the frame.\n", m.Rate)
	}
}
