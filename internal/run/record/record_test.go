package record

import (
	"context"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

func served(t testing.TB) hla.RTI {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go new(fedpro.Server).Serve(t.Context(), listener)
	return &fedpro.Client{Address: listener.Addr().String()}
}

// flood sends updates as fast as it can, and returns how long it took until the log held them all, in order.
func flood(t testing.TB, rti hla.RTI, updates int) time.Duration {
	must := func(errs ...error) {
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
	}
	model, _ := hla.Merge(federation.Builtin)
	listener, err := rti.Join(t.Context(), "f", "recorder", model)
	must(err)
	sender, err := rti.Join(t.Context(), "f", "sender", model)
	must(err)
	out := t.TempDir()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	// A short value marks the end.
	r, err := Start(listener, Config{Model: model, Selection: Everything(model), Out: out, Warn: func(string) { stop() }})
	must(err, sender.PublishObjectClass(fom.ShipClass, []string{fom.X}), sender.RegisterObject(fom.ShipClass, "ship"))
	done, began := make(chan error), time.Now()
	go func() {
		_, err := r.Run(ctx)
		done <- err
	}()
	for i := range updates {
		must(sender.UpdateAttributes("ship", hla.Values{{Name: fom.X, Data: fom.Float(float64(i))}}, nil, hla.Unstamped))
	}
	must(sender.UpdateAttributes("ship", hla.Values{{Name: fom.X, Data: []byte{1}}}, nil, hla.Unstamped))
	must(<-done)
	took := time.Since(began)
	must(sender.Resign(), listener.Resign())

	log, err := runlog.Open(out)
	must(err)
	defer log.Close()
	next, c := 0, log.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		if m.Topic == runlog.TopicFederation && fom.AsFloat(runlog.Decode[runlog.Message](m).Values[fom.X], -1) == float64(next) {
			next++
		}
	}
	if next != updates {
		t.Fatalf("the log has the first %d of %d updates", next, updates)
	}
	return took
}

func TestAFloodLosesNothing(t *testing.T) {
	flood(t, &embedded.RTI{}, 20000)
	flood(t, served(t), 20000)
}

func BenchmarkRecord(b *testing.B) {
	const updates = 300_000
	for name, rti := range map[string]func(testing.TB) hla.RTI{"embedded": func(testing.TB) hla.RTI { return &embedded.RTI{} }, "tcp": served} {
		b.Run(name, func(b *testing.B) {
			var took time.Duration
			for b.Loop() {
				took += flood(b, rti(b), updates)
			}
			b.ReportMetric(float64(updates*b.N)/took.Seconds(), "updates/s")
		})
	}
}
