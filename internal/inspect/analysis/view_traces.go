package analysis

import (
	"math"
	"slices"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

type trace struct {
	envelope
	last runlog.Trace
}

func (v *View) takeTrace(t runlog.Trace) {
	known := v.traces[t.Name]
	if known == nil && len(v.traces) >= maxTraces {
		return
	}
	if known == nil {
		known = &trace{envelope: envelope{most: plotBuckets}}
		v.traces[t.Name] = known
	}
	fit := math.NaN()
	if t.Fit != nil {
		fit = *t.Fit
	}
	if t.Note == "" {
		t.Note = known.last.Note
	}
	known.add(t.Time.Seconds(), t.Value, t.Value-t.Deviation, t.Value+t.Deviation, fit)
	known.last = t
	v.touch("traces")
}

func (v *View) tracesPart(b budget) any {
	list := []record{}
	for _, name := range first(names(v.traces), b.of(maxTraces)) {
		t := v.traces[name]
		one := record{"name": name, "note": t.last.Note, "series": t.columns(max(b.of(15000)/len(v.traces), 4))}
		if bins := t.last.Bins; len(bins) > 0 {
			by := stride(len(bins), 200)
			sums := make(numbers, (len(bins)+by-1)/by)
			for i, p := range bins {
				sums[i/by] += p
			}
			one["series"], one["bins"], one["low"], one["width"] = nil, sums, t.last.Low, (t.last.High-t.last.Low)/float64(len(bins))*float64(by)
		}
		list = append(list, one)
	}
	return list
}

func (v *View) takePrediction(p encounter.Prediction) {
	if plan := v.Lane / v.replications(); len(p.Plans) > max(plan, 1) { // the page plots the plan that it shows
		p.AnyLoss = p.Plans[plan].AnyLoss
		p.Passages = slices.DeleteFunc(p.Passages, func(e encounter.Expected) bool { return e.Plan != p.Plans[plan].Plan })
	}
	v.risk.add(p.Time.Seconds(), p.AnyLoss.Mean, p.AnyLoss.Low, p.AnyLoss.High)
	p.Passages = slices.Clone(p.Passages[:min(len(p.Passages), 12)])
	if v.predictions = append(v.predictions, p); len(v.predictions) >= 2*plotBuckets {
		v.predictions = sample(v.predictions, plotBuckets)
	}
	v.touch("predictions")
}

func (v *View) predictionsPart(b budget) any {
	return record{"risk": v.risk.columns(plotBuckets), "list": first(sample(v.predictions, b.of(120)), 121)}
}
