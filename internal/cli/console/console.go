// Package console is how every command prints: text that is safe for a terminal, JSON, warnings and a status line.
package console

import (
	"fmt"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// Warnings has all of this command's.
var Warnings = func() *runlog.Warner {
	w := &runlog.Warner{}
	w.PrintWith(func(w warning.Warning) { fmt.Fprint(os.Stderr, warningLine(w)) })
	return w
}()

// Warn gives a warning. Its code is one that the manual lists.
func Warn(code, message string) { Warnings.Warn(code, message) }

func warningLine(w warning.Warning) string { return "warning: " + Printable(w.Message) + "\n" }

// Harmless keeps text from files and peers from driving the terminal.
func Harmless(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// Printable is harmless for text that must stay in its line and column.
func Printable(text string) string {
	return strings.NewReplacer("\n", " ", "\t", " ").Replace(Harmless(text))
}

// Clock formats simulated time as h:mm:ss.s.
func Clock(t time.Duration) string {
	tenths := int64(t / (time.Second / 10))
	return fmt.Sprintf("%d:%02d:%02d.%d", tenths/36000, tenths/600%60, tenths/10%60, tenths%10)
}

// Plural gives a count with its noun, such as "2 ships".
func Plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Announce prints a line of a command that runs for long.
func Announce(text string) { fmt.Println(time.Now().Format(time.TimeOnly), Printable(text)) }
