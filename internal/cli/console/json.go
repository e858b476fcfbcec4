package console

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"syscall"

	"go.uber.org/atomic"
)

// failure is what a command prints in place of its JSON document, if it fails before that. It is nil without --json.
var failure map[string]any

var printed atomic.Bool

// Document is standard output, for a command that writes its one JSON document itself.
var Document io.Writer = document{}

type document struct{}

func (document) Write(b []byte) (int, error) {
	printed.Store(true)
	return os.Stdout.Write(b)
}

// PrintJSON prints a command's one JSON document. That nobody reads it any more is no error.
func PrintJSON(v any) error {
	e := json.NewEncoder(Document)
	e.SetIndent("", "  ")
	if err := e.Encode(v); !ReaderHasGone(err) {
		return err
	}
	return nil
}

// ReaderHasGone reports whether the error is of a write to standard output, which is a closed pipe.
func ReaderHasGone(err error) bool {
	write, ok := errors.AsType[*os.PathError](err)
	return ok && write.Path == os.Stdout.Name() && errors.Is(write.Err, syscall.EPIPE)
}

// PromiseJSON says that the command must print a JSON document. If it fails without one, it prints these fields with its error.
func PromiseJSON(fields map[string]any) { failure = fields }

// KeepPromise prints the document of a command that has failed without one.
func KeepPromise(message string) {
	if failure != nil && !printed.Load() {
		failure["error"], failure["warnings"] = message, Warnings.All()
		_ = PrintJSON(failure) // standard error has the cause
	}
}
