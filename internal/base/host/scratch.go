package host

import (
	"errors"
	"os"
)

// A Scratch is a file that lasts until it is closed. Where an open file can lose its
// name, it has none, so that nothing is left if the process is killed. Windows does not allow that.
type Scratch struct {
	*os.File
	named bool
}

// NewScratch makes one in a folder.
func NewScratch(dir string) (*Scratch, error) {
	f, err := os.CreateTemp(dir, ".scratch")
	if err != nil {
		return nil, err
	}
	return &Scratch{f, os.Remove(f.Name()) != nil}, nil
}

// Close closes and deletes it.
func (s *Scratch) Close() error {
	err := s.File.Close()
	if s.named {
		s.named, err = false, errors.Join(err, os.Remove(s.Name()))
	}
	return err
}
