package console

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/store/results"
)

// maxRows is how long a table of verdicts may get before it leaves out what has passed.
const maxRows = 60

// PrintVerdicts prints the table of a test whose results are in the folder out.
func PrintVerdicts(s results.Direct, out string) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\n  case\tcheck\tverdict\tmargin")
	var problems []string
	count := map[string]int{}
	for _, c := range s.Cases {
		count[c.Verdict]++
		problems = append(problems, problemsOf(c)...)
		if c.Verdict == results.Pass && len(s.Cases)*max(len(c.Checks), 1) > maxRows {
			continue
		}
		name := Printable(c.Name)
		if c.Verdict == results.Invalid || c.Aborted != nil || len(c.Checks) == 0 {
			fmt.Fprintf(table, "  %s\t-\t%s\t\n", name, c.Verdict)
		}
		for _, check := range c.Checks {
			margin := "-"
			if check.Margin != nil {
				margin = fmt.Sprintf("%.4g", *check.Margin)
			}
			if c.Verdict != results.Invalid {
				fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", name, Printable(check.Name), check.Verdict, margin)
			}
		}
	}
	table.Flush()
	fmt.Println()
	for _, problem := range problems[:min(len(problems), maxRows)] {
		fmt.Println("✗", Printable(problem))
	}
	if s.Overridden != nil {
		fmt.Println("An operator or a script has set:", Printable(strings.Join(s.Overridden, ", ")))
	}
	h := s.Hardware
	fmt.Printf("%s: %d of %s passed; %s, %s.\n", strings.ToUpper(s.Verdict), count[results.Pass], Plural(len(s.Cases), "case"), Plural(h.Frames, "frame"), Plural(h.Overruns, "overrun"))
	if out != "" {
		fmt.Printf("Next: tidelock report %s\n", Printable(out))
	}
}

func problemsOf(c results.Case) (problems []string) {
	if c.Verdict == results.Invalid {
		return []string{c.Name + ": " + c.Reason}
	}
	if c.Aborted != nil {
		problems = append(problems, fmt.Sprintf("%s: aborted at %v, and the outputs went safe", c.Name, units.Seconds(*c.Aborted)))
	}
	for _, check := range c.Checks {
		if check.Verdict == results.Fail {
			problems = append(problems, fmt.Sprintf("%s, %s: %s", c.Name, check.Name, check.Detail))
		}
	}
	return problems
}

// FirstProblem words why a test has not passed.
func FirstProblem(s results.Direct) string {
	if s.Verdict == results.Fail {
		return "the test has failed"
	}
	for _, c := range s.Cases {
		if c.Verdict == results.Invalid {
			return "the test is invalid: " + c.Reason
		}
	}
	return "the test is invalid: " + cmp.Or(s.Error, s.Ended)
}
