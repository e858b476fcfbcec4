package web

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"math"
	"net/http"
	"time"

	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/run/station"
)

var errNoValues = errors.New("only a run that is under way, with an executive of its own, has present values")

// A Value is a signal's in the latest frame.
type Value struct {
	Signal    string   `json:"signal"`
	Value     *float64 `json:"value"`  // nil for NaN and the infinities
	Time      float64  `json:"time_s"` // of a test's case, or of the scenario
	Unit      string   `json:"unit,omitempty"`
	Name      string   `json:"value_name,omitempty"`
	Encounter int      `json:"encounter"`
	Set       bool     `json:"set"` // the operator holds it
}

func finite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

// present returns the latest frame, with its time as the run's files count it.
func (s *Server) present() (hardware *station.Station, p station.Present, err error) {
	if s.operator == nil || s.operator.Hardware() == nil {
		return nil, p, errNoValues
	}
	hardware = s.operator.Hardware()
	p = hardware.Present()
	p.Time += s.encounterStart()
	return hardware, p, nil
}

// encounterStart is 0 for a test, whose cases each have their own time.
func (s *Server) encounterStart() time.Duration {
	if s.view.Log.Run.Direct != nil {
		return 0
	}
	return s.operator.Status().Start
}

func (s *Server) values(w http.ResponseWriter, _ *http.Request) {
	hardware, p, err := s.present()
	if err != nil {
		reply(w, nil, err)
		return
	}
	values, set := map[string]*float64{}, map[string]float64{}
	for place, name := range hardware.Signals.Names() {
		if place < len(p.Values) {
			values[name] = finite(p.Values[place])
		}
		if value, held := p.Set[place]; held {
			set[name] = value
		}
	}
	status := s.operator.Status()
	reply(w, map[string]any{
		"time_s": p.Time.Seconds(), "frame_s": hardware.Frame.Seconds(), "encounter": p.Encounter, "playing": status.Playing, "frozen": status.Frozen,
		"values": values, "set": set, "devices": append([]station.DeviceCounters{}, p.Devices...),
	}, nil)
}

func (s *Server) get(w http.ResponseWriter, r *http.Request) {
	value, err := s.valueOf(r.FormValue("signal"))
	reply(w, value, err)
}

func (s *Server) valueOf(name string) (v Value, err error) {
	hardware, p, err := s.present()
	if err != nil {
		return v, err
	}
	place, err := hardware.Signals.Place(name)
	if err != nil {
		return v, err
	}
	// A run that is not frozen is about to have its first frame.
	for start := time.Now(); p.Values == nil && !s.operator.Status().Frozen && time.Since(start) < time.Second; _, p, _ = s.present() {
		time.Sleep(time.Millisecond)
	}
	value, held := p.Set[place]
	switch {
	case held && p.Pending: // the next frame will have it
	case p.Values == nil:
		return v, errors.New("no frame has run yet")
	default:
		value = p.Values[place]
	}
	signal := hardware.Signals[place]
	v = Value{Signal: name, Value: finite(value), Time: p.Time.Seconds(), Unit: signal.Unit, Encounter: p.Encounter, Set: held}
	for _, named := range signal.Values {
		if named.Value == value {
			v.Name = named.Name
		}
	}
	return v, nil
}

// admit reads the body of a request that needs the token, or else answers it.
func (s *Server) admit(w http.ResponseWriter, r *http.Request, body any) bool {
	if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+s.token)) != 1 || s.operator == nil {
		http.Error(w, "steering needs the token that 'tidelock run --listen' printed", http.StatusUnauthorized)
		return false
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, 8<<10))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(body); err != nil {
		http.Error(w, "not a command: "+err.Error(), http.StatusBadRequest)
		return false
	}
	return true
}

// takeTime lifts the limits on a request that lasts as long as some frames do.
func takeTime(w http.ResponseWriter) {
	connection := http.NewResponseController(w)
	_, _ = connection.SetReadDeadline(time.Time{}), connection.SetWriteDeadline(time.Time{}) // HTTP/1 always can
}

func (s *Server) command(w http.ResponseWriter, r *http.Request) {
	var order Order
	if !s.admit(w, r, &order) {
		return
	}
	ctx, cancel := context.WithTimeoutCause(r.Context(), commandWait, errBusy)
	defer cancel()
	c, err := order.Command()
	if c.Action == "step" {
		takeTime(w)
		ctx = r.Context()
	}
	if err == nil {
		c, err = s.operator.Operate(ctx, c)
	}
	reply(w, c, err)
}

// A Wait asks for the first frame in which a condition holds.
type Wait struct {
	Condition string `json:"condition"`
	Within    string `json:"within,omitempty"` // logical time, with its unit; empty: only the latest frame is looked at
}

func (s *Server) wait(w http.ResponseWriter, r *http.Request) {
	var wait Wait
	if !s.admit(w, r, &wait) {
		return
	}
	var outcome station.Awaited
	var within time.Duration
	hardware, _, err := s.present()
	if err == nil && wait.Within != "" {
		within, err = units.Duration(wait.Within)
	}
	if takeTime(w); err == nil {
		outcome, err = hardware.Await(r.Context(), wait.Condition, within)
		outcome.Time += s.encounterStart().Seconds()
	}
	reply(w, outcome, err)
}
