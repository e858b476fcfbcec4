package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	redrawEvery = 100 * time.Millisecond
	eraseLine   = "\r\x1b[K"
)

// A screen prints lines and, on a terminal, keeps a status line below them.
type screen struct {
	mu    sync.Mutex
	out   io.Writer
	shown bool
}

func newScreen(out io.Writer) *screen { return &screen{out: out} }

func (s *screen) print(to io.Writer, line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.shown {
		fmt.Fprint(os.Stderr, eraseLine)
	}
	s.shown = false
	fmt.Fprint(to, harmless(line))
}

func (s *screen) println(line string) { s.print(s.out, line+"\n") }
func (s *screen) warn(text string)    { s.print(os.Stderr, "warning: "+text+"\n") }

// showStatus redraws the status line until stop is called.
func (s *screen) showStatus(line func() string) (stop func()) {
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
