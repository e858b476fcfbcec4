//go:build race

package tests

var buildArgs = []string{"build", "-race"}

const raceDetector = true
