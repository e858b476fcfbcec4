package replay

import (
	"encoding/xml"
	"fmt"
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
}

// JUnit returns a report in the XML that CI systems show: a test for each encounter.
func JUnit(name string, cases []Case) ([]byte, error) {
	suite := struct {
		XMLName  xml.Name    `xml:"testsuite"`
		Name     string      `xml:"name,attr"`
		Tests    int         `xml:"tests,attr"`
		Failures int         `xml:"failures,attr"`
		Errors   int         `xml:"errors,attr"`
		Cases    []junitCase `xml:"testcase"`
	}{Name: name, Tests: len(cases)}
	for _, c := range cases {
		j := junitCase{Name: fmt.Sprintf("encounter %d (%s)", c.Encounter, c.Mine), Class: name, Time: float64(c.Took.Milliseconds()) / 1e3}
		if c.Fault != "" {
			j.Error, suite.Errors = &junitProblem{c.Fault}, suite.Errors+1
		} else if c.Difference != nil {
			j.Failure, suite.Failures = &junitProblem{c.Difference.Error()}, suite.Failures+1
		}
		suite.Cases = append(suite.Cases, j)
	}
	text, err := xml.MarshalIndent(suite, "", "  ")
	return fmt.Appendf(nil, "%s%s\n", xml.Header, text), err
}
