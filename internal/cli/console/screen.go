package console

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/tidelock/tidelock/internal/base/warning"
)

const (
	redrawEvery = 100 * time.Millisecond
	eraseLine   = "\r\x1b[K"
)

// A Screen prints lines and, on a terminal, keeps a status line below them.
type Screen struct {
	mu    sync.Mutex
	out   io.Writer
	shown bool
}

// NewScreen returns a screen that prints the warnings too, from now on.
func NewScreen(out io.Writer) *Screen {
	s := &Screen{out: out}
	Warnings.PrintWith(func(w warning.Warning) { s.print(os.Stderr, warningLine(w)) })
	return s
}

func (s *Screen) print(to io.Writer, line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.shown {
		fmt.Fprint(os.Stderr, eraseLine)
	}
	s.shown = false
	fmt.Fprint(to, Harmless(line))
}

func (s *Screen) Println(line string) { s.print(s.out, line+"\n") }

// ShowStatus redraws the status line until stop is called.
func (s *Screen) ShowStatus(line func() string) (stop func()) {
	fd := int(os.Stderr.Fd())
	if !term.IsTerminal(fd) || os.Getenv("TERM") == "dumb" {
		return func() {}
	}
	quit := make(chan struct{})
	var drawer sync.WaitGroup
	drawer.Go(func() {
		for {
			select {
			case <-quit:
				s.print(os.Stderr, "")
				return
			case <-time.After(redrawEvery):
			}
			width, _, err := term.GetSize(fd)
			if err != nil || width < 2 {
				width = 80
			}
			text := line()
			s.mu.Lock()
			fmt.Fprintf(os.Stderr, "%s%.*s", eraseLine, width-1, text)
			s.shown = true
			s.mu.Unlock()
		}
	})
	return func() {
		close(quit)
		drawer.Wait()
	}
}
