// Package refusal marks the errors for which the program exits with status 2: its input or usage was refused.
package refusal

import "errors"

// Err matches every marked error.
var Err = errors.New("refused")

type marked struct{ error }

func (marked) Is(target error) bool { return target == Err }

// Mark makes an error, if there is one, match Err.
func Mark(err error) error {
	if err == nil {
		return nil
	}
	return marked{err}
}
