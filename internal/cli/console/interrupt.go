package console

import (
	"os"
	"os/signal"
	"syscall"
)

// Interrupts are the signals that end a command in good order. A hang-up is none under nohup.
var Interrupts = func() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) {
		return []os.Signal{syscall.SIGINT, syscall.SIGTERM}
	}
	return []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP}
}()

// QuitOnInterrupt has an interrupt end the program at once, until stop is
// called. It is for reading input, which may take long and leaves nothing to clean up.
func QuitOnInterrupt() (stop func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, Interrupts...)
	go func() {
		if _, got := <-signals; got {
			KeepPromise("interrupted")
			os.Exit(ExitInterrupted)
		}
	}()
	return func() { signal.Stop(signals); close(signals) }
}

// Exit statuses.
const (
	ExitFailed      = 1
	ExitRefused     = 2
	ExitInterrupted = 130
)
