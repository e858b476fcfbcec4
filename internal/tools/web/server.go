package web

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

const (
	readFor     = 200 * time.Millisecond // the longest that one request reads the log
	patience    = 30 * time.Second       // with a client that sends or reads no more
	commandWait = 10 * time.Second
	maxSeries   = 1 << 20 // values in one answer
)

// An Operator is a run that is under way.
type Operator interface {
	Status() station.Status
	Hardware() *station.Station // may be nil
	FreshenLog()
	Operate(context.Context, runlog.Command) (runlog.Command, error)
}

// A Server serves the page of one log. It reads the log's file when it is asked
// and shares no lock with a run, so no client can hold a run up.
type Server struct {
	// Playback is where a replay starts, and at what speed it plays.
	Playback struct {
		Encounter int     `json:"encounter"`
		Speed     float64 `json:"speed"`
	}

	listener net.Listener
	http     http.Server
	host     string // as the user gave it
	token    string
	operator Operator
	asked    atomic.Time // by a page that has yet to see the end

	mu   sync.Mutex
	view *analysis.View
}

// Listen takes an address: HOST:PORT, or a port alone, which is on loopback.
func Listen(address string) (*Server, error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if _, bad := strconv.ParseUint(port, 10, 16); err != nil || bad != nil {
		return nil, fmt.Errorf("%q is neither PORT nor HOST:PORT", strings.TrimPrefix(address, ":"))
	}
	if host == "" {
		host = "127.0.0.1"
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("%w (port 0 takes any that is free)", err)
	}
	return &Server{listener: listener, host: host, token: rand.Text()}, nil
}

// Loopback reports whether only this host can reach the server.
func (s *Server) Loopback() bool { return s.listener.Addr().(*net.TCPAddr).IP.IsLoopback() }

// URL is the page's address, with the token if there is a run to steer.
func (s *Server) URL() string {
	at := *s.listener.Addr().(*net.TCPAddr)
	if at.IP.IsUnspecified() {
		at.IP = net.IPv4(127, 0, 0, 1)
	}
	if s.operator == nil {
		return "http://" + at.String() + "/"
	}
	return "http://" + at.String() + "/#token=" + s.token
}

// Serve starts to serve a story that has not been read, which it closes in the end. The operator may be nil.
func (s *Server) Serve(story *analysis.Story, operator Operator) {
	s.view, s.operator = analysis.NewView(story), operator
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(page([]byte("null"), "'self'")) // the client has gone
	})
	mux.HandleFunc("GET /metrics", s.metrics)
	mux.HandleFunc("GET /api/view", s.answer(s.parts))
	mux.HandleFunc("GET /api/scope", s.answer(func(r *http.Request) (any, error) { return s.view.Scope(r.Context(), number(r, "encounter")), nil }))
	mux.HandleFunc("GET /api/series", s.answer(s.series))
	mux.HandleFunc("GET /api/values", s.values)
	mux.HandleFunc("GET /api/get", s.get)
	mux.HandleFunc("POST /api/wait", s.wait)
	mux.HandleFunc("GET /api/why", s.answer(func(r *http.Request) (any, error) { return s.view.Why(r.FormValue("id")) }))
	mux.HandleFunc("GET /api/plot", s.plot)
	mux.HandleFunc("POST /api/command", s.command)
	s.http = http.Server{Handler: s.guard(mux), ReadTimeout: patience, WriteTimeout: 2 * patience, IdleTimeout: patience, MaxHeaderBytes: 16 << 10}
	go s.http.Serve(s.listener) //nolint:errcheck // Close ends it
}

// Close gives an open page a moment to fetch the run's end, and stops.
func (s *Server) Close() {
	for deadline := time.Now().Add(2 * time.Second); time.Since(s.asked.Load()) < 1500*time.Millisecond && time.Now().Before(deadline); {
		time.Sleep(20 * time.Millisecond)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 300*time.Millisecond)
	defer cancel()
	_, _, _ = s.http.Shutdown(ctx), s.http.Close(), s.listener.Close() // whoever is left is cut off
	if s.view != nil {
		_ = s.view.Close() // it was only read
	}
}

// guard turns away what another site's page sends: by its own origin, or by a name that it has pointed here.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("X-Frame-Options", "DENY")
		h.Set("Cache-Control", "no-store")
		switch origin := r.Header.Get("Origin"); {
		case !s.knownAs(r.Host):
			http.Error(w, "this server does not go by that host name: use its address", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host:
			http.Error(w, "a page of another origin may not ask this", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (s *Server) knownAs(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if ip := net.ParseIP(strings.Trim(host, "[]")); ip != nil {
		return ip.IsLoopback() || !s.Loopback()
	}
	own, _ := os.Hostname() // without one, no name matches
	return strings.EqualFold(host, "localhost") || strings.EqualFold(host, s.host) || !s.Loopback() && own != "" && strings.EqualFold(host, own)
}

func number(r *http.Request, name string) int {
	n, _ := strconv.Atoi(r.FormValue(name)) // anything else is 0
	return n
}

// answer makes the answer under the view's lock, and sends it without.
func (s *Server) answer(ask func(*http.Request) (any, error)) http.HandlerFunc {
	locked := func(r *http.Request) (json.RawMessage, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		value, err := ask(r)
		if err != nil {
			return nil, err
		}
		return json.Marshal(value)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		data, err := locked(r)
		reply(w, data, err)
	}
}

// A Reply is the answer to any request under /api. A refusal is one too, and no failure of HTTP.
type Reply[T any] struct {
	Value T      `json:"value"`
	Error string `json:"error,omitempty"`
}

func reply(w http.ResponseWriter, value any, err error) {
	r := Reply[any]{Value: value}
	if err != nil {
		r = Reply[any]{Error: err.Error()}
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(r) // the client has gone
}

func (s *Server) parts(r *http.Request) (any, error) {
	writing := runlog.InUse(s.view.Log.Path)
	atEnd := s.view.Read(r.Context(), readFor)
	over := atEnd && (s.view.Ended() || !writing)
	parts, revision := s.view.Parts(number(r, "since"))
	if over && s.operator != nil { // the server is about to go, and the page should do without it
		whole, _ := s.view.Whole(r.Context(), nil, true) // it fails only if the client has gone
		parts = whole.Parts(0.5)
	}
	answer := map[string]any{"parts": parts, "revision": revision, "over": over, "behind": !atEnd, "writing": writing, "leaving": over && s.operator != nil, "playback": s.Playback}
	if s.asked.Store(time.Now()); over {
		s.asked.Store(time.Now().Add(-time.Second)) // its other questions may be under way
	} else if s.operator != nil {
		s.operator.FreshenLog() // for the page's next question
		x := s.operator.Status()
		answer["status"] = map[string]any{
			"time": x.Simulated.Seconds(), "playing": x.Playing, "encounter": x.Handover, "executive": x.Executive.String(), "frozen": x.Frozen, "speed": x.Speed,
		}
	}
	return answer, nil
}

func (s *Server) plot(w http.ResponseWriter, r *http.Request) {
	key := [2]string{r.FormValue("object"), r.FormValue("attribute")}
	plots, err := analysis.Plots(r.Context(), s.view.Log.Path, func(object, attribute string) bool { return key == [2]string{object, attribute} })
	reply(w, plots[key].Part(512), err)
}

func (s *Server) series(r *http.Request) (any, error) {
	q := analysis.Query{Encounter: number(r, "encounter"), Signals: r.Form["signal"], To: math.Inf(1), Points: cmp.Or(number(r, "points"), 2000)}
	for name, into := range map[string]*float64{"from": &q.From, "to": &q.To} {
		if text := r.FormValue(name); text != "" {
			var err error
			if *into, err = units.Number(text); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	if q.Points < 2 || q.Points > maxSeries || q.Points*len(q.Signals) > maxSeries {
		return nil, fmt.Errorf("points must be at least 2, and at most %d for all signals together", maxSeries)
	}
	if r.FormValue("known") == "" { // the page has read as far as it shows
		s.view.Read(r.Context(), patience)
	}
	return s.view.Series(r.Context(), q)
}
