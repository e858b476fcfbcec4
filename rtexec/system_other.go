//go:build !linux

package rtexec

import "time"

func askSystem(Tuning) []string { return []string{"real-time scheduling, which needs Linux"} }

func sleepUntil(wake time.Duration) { time.Sleep(wake - Now()) }
