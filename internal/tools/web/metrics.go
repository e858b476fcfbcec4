package web

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
)

// metrics writes Prometheus's text format. Its client library would start up in the executive's process too.
func (s *Server) metrics(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	s.view.Read(r.Context(), 10*readFor)
	t := s.view.Totals
	t.Devices = slices.Clone(t.Devices)
	s.mu.Unlock()

	var out bytes.Buffer
	declare := func(name, kind, help string) {
		fmt.Fprintf(&out, "# HELP tidelock_%s %s\n# TYPE tidelock_%[1]s %[3]s\n", name, help, kind)
	}
	one := func(name, help string, value any) {
		declare(name, map[bool]string{true: "counter", false: "gauge"}[strings.HasSuffix(name, "_total")], help)
		fmt.Fprintf(&out, "tidelock_%s %v\n", name, value)
	}
	one("frames_total", "Frames that the executive has run.", t.Frames)
	one("overruns_total", "Frames whose outputs went out after the next was due.", t.Overruns)
	one("slips_total", "Times that the schedule started again.", t.Slips)
	one("encounters_total", "Encounters that the rig played to their end.", t.Encounters)
	one("faults_total", "Handovers that failed.", t.Faults)
	one("recorded_updates_total", "Updates in a recording.", t.Updates)
	one("recorded_interactions_total", "Interactions in a recording.", t.Interactions)
	one("recorded_violations_total", "Values that break the FOM.", t.Violations)
	if s.operator != nil {
		status, bit := s.operator.Status(), map[bool]int{true: 1}
		one("simulated_seconds", "The scenario's time.", status.Simulated.Seconds())
		one("playing", "1 while the rig has an encounter.", bit[status.Playing])
		one("frozen", "1 while the operator has frozen the run.", bit[status.Frozen])
		one("speed", "The executive's pace, as a multiple of real time.", status.Speed)
	}

	declare("frame_lateness_seconds", "histogram", "A frame's start minus its due time.")
	var below int64
	for i, bound := range analysis.LateBounds {
		below += t.Late[i]
		fmt.Fprintf(&out, "tidelock_frame_lateness_seconds_bucket{le=\"%g\"} %d\n", bound/1e6, below)
	}
	fmt.Fprintf(&out, "%[1]s_bucket{le=\"+Inf\"} %[2]d\n%[1]s_sum %[3]g\n%[1]s_count %[2]d\n", "tidelock_frame_lateness_seconds", t.Frames, t.LateSum.Seconds())

	label := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
	for _, name := range slices.Sorted(maps.Keys(byName(drivers.Counters{}))) {
		declare("device_"+name+"_total", "counter", "The device's counter "+name+", as of its last encounter.")
		for _, d := range t.Devices {
			fmt.Fprintf(&out, "tidelock_device_%s_total{device=\"%s\"} %d\n", name, label.Replace(d.Device), byName(d.Counters)[name])
		}
	}
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	_, _ = out.WriteTo(w) // the client has gone
}

func byName(c drivers.Counters) (counts map[string]uint64) {
	text, _ := json.Marshal(c)        // only numbers
	_ = json.Unmarshal(text, &counts) // and so it fits
	return counts
}
