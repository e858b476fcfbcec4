package trial

import (
	"context"
	"fmt"

	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/tools/bench/rti"
)

type benchRTI struct {
	For        options.Duration `default:"1s" placeholder:"D" help:"How long to spend on each figure."`
	Classpath  string           `placeholder:"JARS" help:"Measure this HLA Evolved RTI too."`
	JavaOption []string         `sep:"none" placeholder:"-DNAME=VALUE" help:"An option for its Java runtime. May be repeated."`
}

func (benchRTI) Help() string {
	return "Example:\n\n\ttidelock bench rti --classpath $RTI_HOME/lib/portico.jar"
}

func (c *benchRTI) Run(ctx context.Context, b *benchCmd) (err error) {
	results := map[string]rti.Figures{}
	if results["embedded"], err = rti.Embedded(ctx, c.For.Duration); err != nil {
		return err
	}
	if results["loopback"], err = rti.Loopback(ctx, c.For.Duration); err != nil {
		return err
	}
	if c.Classpath != "" {
		if results["baseline"], err = rti.Evolved(ctx, c.For.Duration, c.Classpath, c.JavaOption); err != nil {
			return err
		}
	}
	text := fmt.Sprintf("%-10s %12s %12s %12s\n", "", "advance µs", "handover µs", "updates/s")
	for _, name := range []string{"embedded", "loopback", "baseline"} {
		if f, ok := results[name]; ok {
			text += fmt.Sprintf("%-10s %12.1f %12.1f %12.0f  %s\n", name, f.Advance, f.Handover, f.Updates, f.Connection)
		}
	}
	return b.show(results, "%s", text)
}
