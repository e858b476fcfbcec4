//go:build !race

package tests

var buildArgs = []string{"build"}

const raceDetector = false
