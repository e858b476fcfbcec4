package trackfile

import (
	"errors"
	"io"
)

// Each passes on every report of a file. It reads ahead once more if the order
// of its dates is in doubt; comparable says that even a lone date must be right.
// A bad row is an error, unless skip takes it.
func Each(name string, open func() (io.ReadCloser, error), o Options, comparable bool, take func(Report) error, skip func(error) bool) error {
	with := func(read func(*Reader) error) error {
		file, err := open()
		if err != nil {
			return err
		}
		defer file.Close()
		r, err := NewReader(name, file, o)
		if err != nil {
			return err
		}
		r.Patient = skip != nil
		return read(r)
	}
	return with(func(r *Reader) error {
		for {
			report, err := r.Next()
			if _, vague := errors.AsType[*VagueDate](err); vague {
				err = with(func(ahead *Reader) (err error) { r.times.order, err = ahead.settleDates(comparable); return err })
				if err == nil {
					report, err = r.current()
				}
			}
			switch _, ofRow := errors.AsType[RowError](err); {
			case errors.Is(err, io.EOF):
				return nil
			case ofRow && skip != nil && skip(err):
			case err != nil:
				return err
			default:
				if err := take(report); err != nil {
					return r.errorf("%w", err)
				}
			}
		}
	})
}
