package replay

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"math"
	"slices"

	"github.com/tidelock/tidelock/internal/store/results"
)

type junitProblem struct {
	Message string `xml:"message,attr"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Time    float64       `xml:"time,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Skipped *junitProblem `xml:"skipped"`
}

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Skipped  int         `xml:"skipped,attr,omitempty"`
	Cases    []junitCase `xml:"testcase"`
}

func (s *junitSuite) add(c junitCase) {
	s.Tests, s.Cases = s.Tests+1, append(s.Cases, c)
	switch {
	case c.Error != nil:
		s.Errors++
	case c.Failure != nil:
		s.Failures++
	case c.Skipped != nil:
		s.Skipped++
	}
}

func (s *junitSuite) text() ([]byte, error) {
	text, err := xml.MarshalIndent(s, "", "  ")
	return fmt.Appendf(nil, "%s%s\n", xml.Header, text), err
}

// JUnit returns a regression's result in the XML that CI systems show: a test for each encounter.
func JUnit(name string, cases []Case) ([]byte, error) {
	suite := junitSuite{Name: name}
	for _, c := range cases {
		j := junitCase{Name: fmt.Sprintf("encounter %d (%s)", c.Encounter, c.Mine), Class: name, Time: float64(c.Took.Milliseconds()) / 1e3}
		if c.Fault != "" {
			j.Error = &junitProblem{c.Fault}
		} else if c.Difference != nil {
			j.Failure = &junitProblem{c.Difference.Error()}
		}
		suite.add(j)
	}
	return suite.text()
}

// JUnitOfTest does the same for a test: a test for each check of each case. An abort is one more,
// and so is a case that has no check.
func JUnitOfTest(summary results.Direct) ([]byte, error) {
	suite := junitSuite{Name: summary.Name}
	for _, c := range summary.Cases {
		checks := c.Checks
		if c.Aborted != nil {
			checks = append(slices.Clip(checks), results.Check{Name: "abort", Verdict: results.Fail, Detail: fmt.Sprintf("the case was aborted at %g s", *c.Aborted)})
		} else if len(checks) == 0 {
			checks = []results.Check{{Name: "runs to its end"}}
		}
		for _, check := range checks {
			j := junitCase{Name: check.Name, Class: cmp.Or(c.Test, summary.Name) + "." + c.Name, Time: math.Round(1e3*c.Wall/float64(len(checks))) / 1e3}
			switch {
			case c.Verdict == results.Invalid:
				j.Error = &junitProblem{c.Reason}
			case check.Verdict == results.Fail:
				j.Failure = &junitProblem{check.Detail}
			case check.Verdict == results.Untested:
				j.Skipped = &junitProblem{check.Detail}
			}
			suite.add(j)
		}
	}
	if summary.Verdict == results.Invalid && suite.Errors == 0 {
		suite.add(junitCase{Name: "runs to its end", Class: summary.Name, Error: &junitProblem{cmp.Or(summary.Error, summary.Ended)}})
	}
	return suite.text()
}
