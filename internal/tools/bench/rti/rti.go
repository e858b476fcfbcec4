// Package rti measures an RTI with two federates: Tidelock's, and one of HLA Evolved beside it.
package rti

import (
	"cmp"
	"context"
	_ "embed" // for the yardstick
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/connect/federation"
)

//go:embed Yardstick.java
var yardstick []byte

// Figures are those of one RTI.
type Figures struct {
	Connection string  `json:"connection"`
	Advance    float64 `json:"advance_us"`  // both federates regulate, ask for the next time, and are granted it
	Handover   float64 `json:"handover_us"` // regulation on, an object pulled there and back, regulation off
	Updates    float64 `json:"updates_per_s"`
}

var position = []string{fom.X, fom.Y, fom.Z}

// A pair is the two federates. It keeps its first error.
type pair struct {
	ctx  context.Context
	a, b hla.Federate
	each time.Duration
	err  error
}

func (p *pair) check(err error) { p.err = cmp.Or(p.err, err) }

func (p *pair) await(f hla.Federate, kind hla.Kind) {
	for p.err == nil {
		cb, ok := f.Poll()
		if p.check(cb.Err); cb.Kind == kind {
			return
		}
		if !ok {
			select {
			case <-f.Ready():
			case <-p.ctx.Done():
				p.check(p.ctx.Err())
			}
		}
	}
}

func (p *pair) regulate(f hla.Federate) {
	p.check(f.EnableTimeRegulation(time.Second / 2))
	p.await(f, hla.RegulationOn)
}

func (p *pair) pull(taker, owner hla.Federate) {
	p.check(taker.Acquire("ship", position))
	p.await(owner, hla.ReleaseRequested)
	p.check(owner.Divest("ship", position))
	p.await(taker, hla.Acquired)
}

// median is that of the second half, in microseconds.
func (p *pair) median(step func()) float64 {
	var took []time.Duration
	for begin := time.Now(); len(took) < 4 || time.Since(begin) < p.each && p.err == nil; {
		start := time.Now()
		step()
		took = append(took, time.Since(start))
	}
	took = took[len(took)/2:]
	slices.Sort(took)
	return float64(took[len(took)/2]) / 1e3
}

func (p *pair) updates() float64 {
	const burst = 5000
	values := hla.Values{{Name: fom.X, Data: fom.Float(0)}, {Name: fom.Y, Data: fom.Float(0)}, {Name: fom.Z, Data: fom.Float(0)}}
	start, sent, done := time.Now(), 0, make(chan error)
	for ; time.Since(start) < p.each && p.err == nil; sent += burst {
		go func() {
			var err error
			for range burst {
				err = cmp.Or(err, p.a.UpdateAttributes("ship", values, nil, hla.Unstamped))
			}
			done <- err
		}()
		for range burst {
			p.await(p.b, hla.Reflected)
		}
		p.check(<-done)
	}
	return float64(sent) / time.Since(start).Seconds()
}

func measure(ctx context.Context, config federation.Config, each time.Duration, connection string) (Figures, error) {
	figures, p := Figures{Connection: connection}, &pair{ctx: ctx, each: each}
	access, err := federation.Open(ctx, config)
	if err != nil {
		return figures, err
	}
	for i, f := range []*hla.Federate{&p.a, &p.b} {
		if *f, err = access.Join(ctx, fmt.Sprint(i)); err != nil {
			return figures, err
		}
		p.check(errors.Join((*f).PublishObjectClass(fom.ShipClass, position), (*f).SubscribeObjectClass(fom.ShipClass, position),
			(*f).EnableAsynchronousDelivery(), (*f).EnableTimeConstrained()))
		p.await(*f, hla.ConstrainedOn)
	}
	p.regulate(p.a)
	p.check(p.a.RegisterObject(fom.ShipClass, "ship"))
	p.await(p.b, hla.Discovered)
	figures.Handover = p.median(func() {
		p.regulate(p.b)
		p.pull(p.b, p.a)
		p.pull(p.a, p.b)
		p.check(p.b.DisableTimeRegulation())
	})
	p.regulate(p.b)
	var now hla.Time
	figures.Advance = p.median(func() {
		now += time.Second
		p.check(cmp.Or(p.a.TimeAdvanceRequest(now), p.b.TimeAdvanceRequest(now)))
		p.await(p.a, hla.Granted)
		p.await(p.b, hla.Granted)
	})
	figures.Updates = p.updates()
	return figures, cmp.Or(p.err, p.a.Resign(), p.b.Resign())
}

// Embedded measures the embedded RTI, and spends this long on each figure.
func Embedded(ctx context.Context, each time.Duration) (Figures, error) {
	return measure(ctx, federation.Config{}, each, "embedded, by calls")
}

// Loopback measures the same behind a server, which runs in this process.
func Loopback(ctx context.Context, each time.Duration) (Figures, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return Figures{}, err
	}
	ctx, stop := context.WithCancel(ctx)
	served := make(chan error)
	go func() { served <- new(fedpro.Server).Serve(ctx, listener) }()
	figures, err := measure(ctx, federation.Config{Client: &fedpro.Client{Address: listener.Addr().String()}}, each, "Federate Protocol, TCP on loopback")
	stop()
	return figures, cmp.Or(err, <-served)
}

// Evolved measures another RTI in one Java runtime, without the adapter.
func Evolved(ctx context.Context, each time.Duration, classPath string, options []string) (figures Figures, err error) {
	dir, err := os.MkdirTemp("", "tidelock-bench-")
	if err != nil {
		return figures, err
	}
	defer os.RemoveAll(dir)
	source, module := filepath.Join(dir, "Yardstick.java"), filepath.Join(dir, "tidelock.xml")
	if err := errors.Join(os.WriteFile(source, yardstick, 0o600), os.WriteFile(module, fom.Module, 0o600)); err != nil {
		return figures, err
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute+10*each)
	defer cancel()
	// Portico would multicast. An option of the user's comes later, and so stands above this one.
	options = append([]string{"-Dportico.connection=jvm"}, options...)
	out, err := exec.CommandContext(ctx, "java", slices.Concat(options, []string{"-cp", classPath, source, module, fmt.Sprint(2 * each.Seconds())})...).CombinedOutput()
	_, result, _ := strings.Cut(string(out), "\nresult ")
	if _, unread := fmt.Sscan(result, &figures.Advance, &figures.Handover, &figures.Updates); unread != nil {
		return figures, fmt.Errorf("the other RTI gave no result: %w\n%s", cmp.Or(err, unread), out[:min(len(out), 1000)])
	}
	figures.Connection = "its Java API, with " + strings.Join(options, " ")
	return figures, nil
}
