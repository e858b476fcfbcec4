package rtexec

import "github.com/tidelock/tidelock/rtexec/control"

// realDevices are Devices that can say more than their values, as a drivers.Bank does.
type realDevices interface {
	Finish(waiting func()) (suspect string, err error)
	ConsoleLine() (device string, text []byte)
}

// finish waits until the devices are safe. It returns the values of the encounter's Ended report.
func (x *executive) finish() (control.Values, error) {
	if x.real == nil {
		return nil, nil
	}
	suspect, err := x.real.Finish(x.beat)
	x.recordConsole()
	if suspect == "" {
		return nil, err
	}
	return control.Values(nil).With(control.Suspect, []byte(suspect[:min(len(suspect), control.MaxMessage/2)])), err
}

// recordConsole passes on the text that the devices have sent. A line for which the journal has no room is left out.
func (x *executive) recordConsole() {
	for x.real != nil {
		device, line := x.real.ConsoleLine()
		if line == nil {
			return
		}
		x.console = append(append(append(x.console[:0], device...), 0), line...)
		x.entry = control.Entry{Kind: control.Console, Frame: x.frame.Number, Time: x.frame.Time, Start: Now(), Text: x.console}
		if x.machine.active() {
			x.entry.Encounter = x.machine.encounter
		}
		x.link.Journal.Write(&x.entry)
	}
}
