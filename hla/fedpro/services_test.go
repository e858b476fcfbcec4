package fedpro

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
)

const (
	ship = "HLAobjectRoot.Ship"
	ping = "HLAinteractionRoot.Ping"

	module = `<objectModel>
	  <objects><objectClass name="HLAobjectRoot"><objectClass name="Ship">
	    <attribute name="x" order="TimeStamp" dimensions="Cell Route"/><attribute name="y" order="TimeStamp"/>
	  </objectClass></objectClass></objects>
	  <interactions><interactionClass name="HLAinteractionRoot">
	    <interactionClass name="Ping" order="TimeStamp" dimensions="Cell"><parameter name="n"/></interactionClass>
	  </interactionClass></interactions>
	  <dimensions><dimension name="Cell" upperBound="64"/><dimension name="Route" upperBound="4"/></dimensions>
	</objectModel>`
)

var (
	model, _ = hla.Merge(hla.Module{Name: "m", Text: []byte(module)}, hla.Module{Name: "manager", Text: managerModule})
	x, y     = []string{"x"}, []string{"y"}
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, want hla.Exception) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("%v, want %s", err, want)
	}
}

func serve(t *testing.T, s *Server) Client {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	served := make(chan error)
	go func() { served <- s.Serve(t.Context(), listener) }()
	t.Cleanup(func() { must(t, <-served) })
	return Client{Address: listener.Addr().String()}
}

func join(t *testing.T, rti hla.RTI, name string) hla.Federate {
	t.Helper()
	f, err := rti.Join(t.Context(), "f", name, model)
	must(t, err)
	must(t, f.PublishObjectClass(ship, []string{"x", "y"}), f.PublishInteractionClass(ping))
	if remote, ok := f.(*federate); ok {
		t.Cleanup(func() { remote.end(errors.New("the test is over")) })
	}
	return f
}

func next(t *testing.T, f hla.Federate) hla.Callback {
	t.Helper()
	for {
		if cb, ok := f.Poll(); ok {
			return cb
		}
		select {
		case <-f.Ready():
		case <-time.After(30 * time.Second):
			t.Fatal("no callback")
		}
	}
}

// expect takes callbacks. Each must have a word's kind, and whatever follows that after colons.
func expect(t *testing.T, f hla.Federate, words string) {
	t.Helper()
	for word := range strings.FieldsSeq(words) {
		cb, parts := next(t, f), strings.Split(word, ":")
		text := fmt.Sprintf("%s %s %s %s %s %s @%d %v", cb.Object, cb.Label, cb.Tag, cb.Producer, cb.Attributes, cb.Values, cb.Time, cb.Err)
		for _, part := range parts[1:] {
			if !strings.Contains(text, part) {
				parts[0] = ""
			}
		}
		if string(cb.Kind) != parts[0] {
			t.Fatalf("%s %s, want %s", cb.Kind, text, word)
		}
	}
}

// quiet checks that no callback waits, by having one more sent.
func quiet(t *testing.T, f hla.Federate) {
	t.Helper()
	must(t, f.EnableTimeConstrained())
	expect(t, f, "constrained_on")
}

func value(name, text string) hla.Values { return hla.Values{{Name: name, Data: []byte(text)}} }

// bothWays runs a test on the embedded RTI, and on the same behind a server.
func bothWays(t *testing.T, test func(t *testing.T, rti hla.RTI, a, b hla.Federate)) {
	for _, way := range []string{"embedded", "served"} {
		t.Run(way, func(t *testing.T) {
			var rti hla.RTI = &embedded.RTI{}
			if way == "served" {
				rti = serve(t, &Server{})
			}
			test(t, rti, join(t, rti, "alpha"), join(t, rti, "bravo"))
		})
	}
}

func TestOwnershipGoesBackAndForth(t *testing.T) {
	bothWays(t, func(t *testing.T, _ hla.RTI, a, b hla.Federate) {
		must(t, a.SubscribeObjectClass(ship, x), b.SubscribeObjectClass(ship, x), a.RegisterObject(ship, "s"))
		expect(t, b, "discovered:alpha")
		for i := range 20000 {
			if must(t, b.Acquire("s", x)); i%3 == 0 {
				must(t, a.Offer("s", x), a.ConfirmDivestiture("s", x))
				expect(t, a, "release_requested confirm_requested")
			} else {
				expect(t, a, "release_requested")
				must(t, a.Divest("s", x))
			}
			expect(t, b, "acquired:[x]")
			must(t, b.UpdateAttributes("s", value("x", fmt.Sprint("#", i)), nil, hla.Unstamped))
			expect(t, a, fmt.Sprint("reflected:#", i))
			a, b = b, a
		}
		refused(t, b.Divest("s", x), hla.ErrNotOwned)
	})
}

func TestLateRegulationReachesNobodysPast(t *testing.T) {
	bothWays(t, func(t *testing.T, rti hla.RTI, a, b hla.Federate) {
		must(t, a.SubscribeInteractionClass(ping), a.EnableTimeConstrained())
		expect(t, a, "constrained_on")
		must(t, a.TimeAdvanceRequest(1000))
		expect(t, a, "granted:@1000")
		joined := make(chan hla.Federate)
		go func() { joined <- join(t, rti, "charlie") }()
		must(t, b.EnableTimeRegulation(10))
		expect(t, b, "regulation_on:@991")
		c := <-joined
		must(t, c.SubscribeInteractionClass(ping), c.EnableTimeConstrained())
		expect(t, c, "constrained_on:@0")
		if err := b.SendInteraction(ping, nil, nil, 1000); !errors.Is(err, hla.ErrInvalidTime) {
			expect(t, b, "refused:InvalidLogicalTime")
		}
		must(t, b.SendInteraction(ping, value("n", "one"), []byte("tag"), 1001), b.TimeAdvanceRequest(2000))
		for _, f := range []hla.Federate{a, c} {
			must(t, f.NextMessageRequest(5000))
			expect(t, f, "received:@1001:one:tag:bravo granted:@1001")
		}
	})
}

func TestRemovalFollowsDiscoveryAndRequestsGoToTheOwner(t *testing.T) {
	bothWays(t, func(t *testing.T, rti hla.RTI, a, b hla.Federate) {
		c := join(t, rti, "charlie")
		must(t, b.SubscribeObjectClass(ship, x), a.RegisterObject(ship, "gone"), a.DeleteObject("gone", nil, hla.Unstamped), c.SubscribeObjectClass(ship, x))
		expect(t, b, "discovered:gone removed:gone")
		must(t, a.RegisterObject(ship, "s"), a.Divest("s", x))
		expect(t, b, "discovered offered")
		expect(t, c, "discovered:s offered")
		must(t, b.Acquire("s", x), c.RequestUpdate("s", x), c.RequestClassUpdate(ship, y))
		expect(t, b, "acquired update_requested:[x]")
		expect(t, a, "update_requested:[y]")
		quiet(t, b)
		quiet(t, c)
	})
}

func TestSynchronizationPoints(t *testing.T) {
	bothWays(t, func(t *testing.T, rti hla.RTI, a, b hla.Federate) {
		must(t, a.RegisterSyncPoint("start", []byte("why"), nil), b.RegisterSyncPoint("start", nil, nil), a.RegisterSyncPoint("two", nil, []string{"bravo"}))
		expect(t, a, "sync_registered:start sync_announced:why sync_registered:two")
		expect(t, b, "sync_announced:start sync_refused:NotUnique sync_announced:two")
		late := join(t, rti, "late")
		expect(t, late, "sync_announced:start")
		refused(t, a.AchieveSyncPoint("two"), "SynchronizationPointLabelNotAnnounced")
		must(t, a.AchieveSyncPoint("start"), b.AchieveSyncPoint("start"), b.AchieveSyncPoint("two"))
		quiet(t, a)
		must(t, late.Resign())
		expect(t, b, "synchronized:two synchronized:start")
		expect(t, a, "synchronized:start")
	})
}

func cells(from, to uint32) []hla.Range {
	return []hla.Range{{Dimension: "Cell", Lower: from, Upper: to}}
}

func TestRegionsRoute(t *testing.T) {
	bothWays(t, func(t *testing.T, _ hla.RTI, a, b hla.Federate) {
		here, there, watch := []string{"here"}, []string{"there"}, []string{"watch"}
		must(t, a.SetRegion("here", cells(3, 4)), a.SetRegion("there", cells(8, 9)), b.SetRegion("watch", cells(4, 9)),
			a.SetRegion("route", []hla.Range{{Dimension: "Route", Upper: 1}}),
			b.SubscribeObjectClassIn(ship, x, watch), b.SubscribeInteractionClassIn(ping, watch), a.RegisterObjectIn(ship, "s", x, here))
		update := func(text string) error { return a.UpdateAttributes("s", value("x", text), nil, hla.Unstamped) }
		send := func(text string, in []string) error {
			return a.SendInteractionIn(ping, value("n", text), in, nil, hla.Unstamped)
		}
		must(t, update("unseen"), send("unseen", here), send("inside", there), send("everywhere", nil))
		expect(t, b, "received:inside received:everywhere")
		must(t, a.SetRegion("here", cells(4, 5)), update("moved"), a.Associate("s", x, []string{"route"}), a.Unassociate("s", x, here), update("unseen"), send("last", there))
		expect(t, b, "discovered reflected:moved received:last")
		refused(t, b.DeleteRegion("watch"), "RegionInUseForUpdateOrSubscription")
		refused(t, a.SetRegion("here", cells(0, 65)), "InvalidRangeBound")
		refused(t, a.SubscribeInteractionClassIn(ping, []string{"route"}), "InvalidRegionContext")
		must(t, b.UnsubscribeObjectClassIn(ship, x, watch), b.UnsubscribeInteractionClassIn(ping, watch), b.DeleteRegion("watch"), send("unseen", nil), a.DeleteRegion("here"))
		quiet(t, b)
	})
}

func TestAJoinerAddsItsModules(t *testing.T) {
	bothWays(t, func(t *testing.T, rti hla.RTI, a, _ hla.Federate) {
		must(t, a.RegisterObject(ship, "s"), a.SubscribeObjectClass(ship, x))
		more, _ := hla.ParseModel("more", []byte(strings.Replace(module, `<attribute name="y"`, `<objectClass name="Tug"/><attribute name="y"`, 1)))
		c, err := rti.Join(t.Context(), "f", "charlie", more)
		must(t, err)
		defer c.Resign()
		must(t, c.SubscribeObjectClass(ship, x), c.PublishObjectClass(ship+".Tug", x), c.RegisterObject(ship+".Tug", "tug"), a.UpdateAttributes("s", value("x", "still"), nil, hla.Unstamped))
		expect(t, a, "discovered:tug")
		expect(t, c, "discovered:s reflected:still")
		other, _ := hla.ParseModel("other", []byte(strings.Replace(module, "64", "65", 1)))
		_, err = rti.Join(t.Context(), "f", "delta", other)
		refused(t, err, "InconsistentFOM")
		_, err = rti.Join(t.Context(), "f", "alpha", model)
		refused(t, err, hla.ErrNameInUse)
	})
}

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	go new(Server).Serve(ctx, listener)

	federate, err := Client{Address: listener.Addr().String()}.Join(ctx, "harbor", "pilot", model)
	if err != nil {
		panic(err)
	}
	defer federate.Resign()
	federate.TimeAdvanceRequest(time.Minute)
	<-federate.Ready()
	callback, _ := federate.Poll()
	fmt.Println(callback.Kind, callback.Time)
	// Output: granted 1m0s
}
