//go:build !linux

package rtexec

func askSystem(Tuning) []string { return []string{"real-time scheduling, which needs Linux"} }
