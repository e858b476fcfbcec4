package runlog

import (
	"sync"

	"github.com/tidelock/tidelock/internal/base/warning"
)

// A Warner takes a command's warnings. It prints each once, lists it, and logs it
// as soon as there is a log. It is safe for concurrent use, and its zero value prints nothing.
type Warner struct {
	warning.List

	mu    sync.Mutex
	print func(warning.Warning)
	log   *Writer
}

// PrintWith says how to print the warnings from now on.
func (w *Warner) PrintWith(show func(warning.Warning)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.print = show
}

// LogTo puts the warnings so far into a log, and all that follow.
func (w *Warner) LogTo(log *Writer) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.log = log
	for _, earlier := range w.All() {
		_ = log.Write(TopicWarnings, 0, earlier) // the error stays in the log's writer
	}
}

// Warn gives a warning.
func (w *Warner) Warn(code, message string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	next := warning.Warning{Code: code, Message: message}
	if !w.Add(next) {
		return
	}
	if w.print != nil {
		w.print(next)
	}
	if w.log != nil {
		_ = w.log.Write(TopicWarnings, 0, next) // the error stays in the log's writer
	}
}

// Of returns a function that gives warnings of one code.
func (w *Warner) Of(code string) func(message string) {
	return func(message string) { w.Warn(code, message) }
}
