package fedpro

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// A peer makes calls as another client would, with the server's handles and exact times.
type peer struct {
	*connection
	t *testing.T
}

// peers creates a federation, and joins it under each name with Ship and Ping published and subscribed to.
func peers(t *testing.T, kind timeKind, names ...string) (client Client, joined []*peer) {
	client = serve(t, &Server{})
	for i, name := range names {
		p := connectPeer(t, client)
		if i == 0 {
			p.must(doCreateWithModulesAndTime, text(1, "f").with(2, modules(model)).withText(3, string(kind)))
		}
		p.must(doJoinWithName, text(1, name).withText(2, "peer").withText(3, "f"))
		p.must(doPublishObjectClass, about(ship, "x", "y"))
		p.must(doSubscribeObjectClass, about(ship, "x", "y"))
		p.must(doPublishInteractionClass, about(ping))
		p.must(doSubscribeInteractionClass, about(ping))
		joined = append(joined, p)
	}
	return client, joined
}

func connectPeer(t *testing.T, client Client) *peer {
	c, err := client.connect(t.Context())
	must(t, err)
	t.Cleanup(func() { c.end(errors.New("the test is over")) })
	return &peer{c, t}
}

func text(n number, s string) message { return message{}.withText(n, s) }

func about(handle string, set ...string) message {
	return message{}.withHandle(1, handle).withHandles(2, set)
}

func seconds(s float64) hla.Time { return hla.Time(math.Float64bits(s)) }
func at(t hla.Time) message      { return message{}.withTime(1, t) }
func pingAt(t hla.Time) message  { return message{}.withHandle(1, ping).withTime(4, t) }

func (p *peer) must(service number, arguments message) message {
	p.t.Helper()
	answer, err := p.call(service, arguments)
	must(p.t, err)
	return answer
}

func (p *peer) refused(service number, arguments message, want hla.Exception) {
	p.t.Helper()
	_, err := p.call(service, arguments)
	refused(p.t, err, want)
}

// expect returns the arguments of the next callback, which must be this one.
func (p *peer) expect(want number) message {
	p.t.Helper()
	for {
		if packet, ok := p.pop(); ok {
			n, arguments, _, _ := message(packet.payload).next()
			if n != want {
				p.t.Fatalf("callback %d %q, want %d", n, arguments, want)
			}
			return arguments
		}
		select {
		case <-p.ready:
		case <-time.After(30 * time.Second):
			p.t.Fatalf("no callback, want %d", want)
		}
	}
}

func (p *peer) expectTime(callback number, want hla.Time) {
	p.t.Helper()
	if got := p.expect(callback).time(1, served.Scale{}); got != want {
		p.t.Fatalf("callback %d at %d, want %d", callback, got, want)
	}
}

// quiet checks that no callback waits, by having one more come the same way.
func (p *peer) quiet() {
	p.t.Helper()
	p.must(doRequestRestore, text(1, "none"))
	p.expect(onRestoreRefused)
}

func (p *peer) manageTime(lookahead hla.Time) {
	p.t.Helper()
	p.must(doEnableRegulation, at(lookahead))
	p.expectTime(onRegulationOn, 0)
	p.must(doEnableConstrained, nil)
	p.expectTime(onConstrainedOn, 0)
}

func (p *peer) register(name string) string {
	p.t.Helper()
	p.must(doReserveName, text(1, name))
	p.expect(onNameReserved)
	return p.must(doRegisterObjectWithName, message{}.withHandle(1, ship).withText(2, name)).handle(1)
}

func TestFloatingPointTimeStaysExact(t *testing.T) {
	_, p := peers(t, floatTime, "a", "b")
	const lookahead = 1.0 / 60
	p[0].manageTime(seconds(lookahead))
	for i, now := 0, 0.0; i < 120; i++ {
		p[0].refused(doSendInteractionWithTime, pingAt(seconds(now+lookahead)-1), hla.ErrInvalidTime)
		now += lookahead
		p[0].must(doSendInteractionWithTime, pingAt(seconds(now)))
		p[0].must(doTimeAdvance, at(seconds(now)))
		p[0].expectTime(onGranted, seconds(now))
		m := p[1].expect(onReceivedWithTime)
		if got := m.time(7, served.Scale{}); got != seconds(now) || m.int(8) != 1 || m.int(9) != 0 {
			t.Fatalf("a message at %d, sent in order %d and received in %d; want %d, 1 and 0", got, m.int(8), m.int(9), seconds(now))
		}
	}
	for _, far := range []float64{5e9, math.MaxFloat64} {
		p[0].must(doTimeAdvance, at(seconds(far)))
		p[0].expectTime(onGranted, seconds(far))
	}
	p[1].refused(doTimeAdvance, at(seconds(math.NaN())), hla.ErrInvalidTime)
}

func TestAClientIsLawfulBetweenNanosecondsAndAtLargeTimes(t *testing.T) {
	for _, start := range []float64{1.0 / 3, 2.0 / 3, 1.7e9 + 1.0/3} {
		client, p := peers(t, floatTime, "a")
		p[0].manageTime(seconds(1.0 / 60))
		p[0].must(doTimeAdvance, at(seconds(start)))
		p[0].expect(onGranted)
		f := join(t, client, "ours")
		must(t, f.EnableTimeRegulation(time.Microsecond))
		now := next(t, f).Time
		for range 50 {
			must(t, f.SendInteraction(ping, nil, nil, now+time.Microsecond), f.NextMessageRequest(now+1))
			cb := next(t, f)
			if cb.Kind != hla.Granted || cb.Time <= now {
				t.Fatalf("at %d: %+v, want a later grant", now, cb)
			}
			now = cb.Time
		}
	}
}

func TestIntegerTimeCountsWhatTheFOMOrTheUserSays(t *testing.T) {
	micro, _ := hla.ParseModel("m", []byte(strings.Replace(module, "<dimensions>",
		"<time><timeStamp><dataType>HLAinteger64Time</dataType><semantics>Microseconds since the start.</semantics></timeStamp></time><dimensions>", 1)))
	for _, c := range []struct {
		creator, ours *hla.Model
		given         time.Duration
		want          hla.Time
	}{{model, model, 0, 11_180_000_001}, {model, micro, 0, 11_180_001}, {micro, model, 0, 11_180_001}, {micro, micro, time.Millisecond, 11_181}, {model, model, time.Second, 12}} {
		client := serve(t, &Server{})
		p := connectPeer(t, client)
		p.must(doCreateWithModulesAndTime, text(1, "f").with(2, modules(c.creator)).withText(3, string(integerTime)))
		p.must(doJoinWithName, text(1, "a").withText(3, "f"))
		p.must(doSubscribeInteractionClass, about(ping))
		client.TimeUnit = c.given
		f, err := client.Join(t.Context(), "f", "ours", c.ours)
		must(t, err)
		must(t, f.PublishInteractionClass(ping), f.SendInteraction(ping, nil, nil, 11_180_000_001), f.TimeAdvanceRequest(time.Minute))
		if got := p.expect(onReceivedWithTime).time(7, served.Scale{}); got != c.want {
			t.Errorf("stamped %d, want %d", got, c.want)
		}
		expect(t, f, "granted:@60000000000")
		must(t, f.Resign())
	}
}

func TestZeroLookaheadAndTheAvailableRequests(t *testing.T) {
	_, p := peers(t, integerTime, "a", "b")
	a, b := p[0], p[1]
	a.manageTime(0)
	b.manageTime(0)
	a.must(doTimeAdvanceAvailable, at(5))
	b.must(doNextMessageAvailable, at(9))
	a.expectTime(onGranted, 5)
	a.must(doSendInteractionWithTime, pingAt(5))
	b.expect(onReceivedWithTime)
	b.expectTime(onGranted, 5)
	b.must(doSendInteractionWithTime, pingAt(5))
	a.must(doTimeAdvance, at(5))
	a.refused(doSendInteractionWithTime, pingAt(5), hla.ErrInvalidTime)
	a.refused(doModifyLookahead, at(1), "InTimeAdvancingState") // b may still send at 5
	b.must(doTimeAdvance, at(5))
	a.expect(onReceivedWithTime)
	a.expectTime(onGranted, 5)
	b.expectTime(onGranted, 5)
	b.refused(doSendInteractionWithTime, pingAt(5), hla.ErrInvalidTime)
}

func TestALowerLookaheadTakesEffectAsTimeAdvances(t *testing.T) {
	_, p := peers(t, integerTime, "a", "b")
	a, b := p[0], p[1]
	a.manageTime(10)
	a.must(doModifyLookahead, at(2))
	for _, step := range [][2]hla.Time{{0, 10}, {5, 5}, {9, 2}} {
		a.must(doTimeAdvance, at(step[0]))
		a.expect(onGranted)
		lookahead, galt := a.must(doQueryLookahead, nil).time(1, served.Scale{}), b.must(doQueryLITS, nil).get(1).time(2, served.Scale{})
		if lookahead != step[1] || galt != step[0]+step[1] {
			t.Errorf("at %d the lookahead is %d and the peer's LITS %d, want %d and their sum", step[0], lookahead, galt, step[1])
		}
		a.refused(doSendInteractionWithTime, pingAt(step[0]+step[1]-1), hla.ErrInvalidTime)
	}
	a.must(doModifyLookahead, at(100))
	a.refused(doSendInteractionWithTime, pingAt(108), hla.ErrInvalidTime)
}

func TestNamesMustBeReserved(t *testing.T) {
	_, p := peers(t, integerTime, "a", "b")
	a, b := p[0], p[1]
	a.refused(doReserveName, text(1, "HLAship"), "IllegalName")
	a.refused(doReserveName, nil, "IllegalName")
	a.refused(doRegisterObjectWithName, message{}.withHandle(1, ship).withText(2, "s"), "ObjectInstanceNameNotReserved")
	a.must(doReserveNames, text(1, "s").withText(1, "t"))
	a.expect(onNamesReserved)
	b.must(doReserveNames, text(1, "u").withText(1, "t"))
	b.expect(onNamesRefused)
	b.refused(doReleaseName, text(1, "u"), "ObjectInstanceNameNotReserved")
	a.must(doReleaseName, text(1, "t"))
	b.register("t")
}

func TestANameThatIsUsedAgainHasANewHandle(t *testing.T) {
	_, p := peers(t, integerTime, "a")
	a := p[0]
	first := a.register("s")
	a.must(doDeleteObject, message{}.withHandle(1, first))
	second := a.register("s")
	a.refused(doDeleteObject, message{}.withHandle(1, first), hla.ErrUnknown)
	if found, name := a.must(doGetObjectHandle, text(1, "s")).handle(1), a.must(doGetObjectName, about(second)).text(1); first == second || found != second || name != "s" {
		t.Errorf("the handles %q and %q; the name leads to %q, and back to %q", first, second, found, name)
	}
}

func TestARemovalNeverFollowsTheDiscoveryOfItsNamesake(t *testing.T) {
	bothWays(t, func(t *testing.T, _ hla.RTI, a, b hla.Federate) {
		must(t, a.EnableTimeRegulation(1), b.SubscribeObjectClass(ship, x), b.EnableAsynchronousDelivery(), b.EnableTimeConstrained())
		expect(t, a, "regulation_on")
		for i := range hla.Time(3) {
			must(t, a.RegisterObject(ship, "s"), a.UpdateAttributes("s", value("x", fmt.Sprint("life", int(i))), nil, hla.Unstamped))
			if i < 2 {
				must(t, a.DeleteObject("s", nil, 10+i))
			}
		}
		must(t, a.TimeAdvanceRequest(20), b.TimeAdvanceRequest(20))
		expect(t, b, "constrained_on discovered reflected:life0 removed:@10 discovered reflected:life1 removed:@11 discovered reflected:life2 granted")
		must(t, b.RequestUpdate("s", x))
	})
}

func TestALatePublisherIsOfferedWhatIsUnowned(t *testing.T) {
	bothWays(t, func(t *testing.T, rti hla.RTI, a, b hla.Federate) {
		must(t, a.RegisterObject(ship, "s"), a.Divest("s", x), b.SubscribeObjectClass(ship, x))
		expect(t, b, "discovered offered:[x]")
		late, err := rti.Join(t.Context(), "f", "late", model)
		must(t, err)
		defer late.Resign()
		must(t, late.SubscribeObjectClass(ship, x), late.PublishObjectClass(ship, []string{"x", "y"}))
		expect(t, late, "discovered offered:[x]")
	})
}

func TestAResignationMustDisposeOfWhatIsOwned(t *testing.T) {
	_, p := peers(t, integerTime, "a", "b")
	a, b := p[0], p[1]
	action := func(n uint64) message { return message{}.withInt(1, n) }
	s := a.register("s")
	a.refused(doResign, action(resignNoAction), "FederateOwnsAttributes")
	b.must(doAcquire, about(s, "x"))
	b.refused(doResign, action(resignDivest), "OwnershipAcquisitionPending")
	a.must(doDivest, about(s, "x"))
	b.refused(doResign, action(resignDelete), "FederateOwnsAttributes")
	a.must(doResign, action(resignDelete))
	b.must(doResign, action(resignNoAction))
}

func TestAnUpdateRequestKeepsItsTag(t *testing.T) {
	_, p := peers(t, integerTime, "a", "b")
	s := p[0].register("s")
	for service, handle := range map[number]string{doRequestUpdate: s, doRequestClassUpdate: ship} {
		p[1].must(service, about(handle, "x").withText(3, "why"))
		if tag := p[0].expect(onUpdateRequested).text(3); tag != "why" {
			t.Errorf("the tag %q, want why", tag)
		}
	}
}

func TestEveryMissingServiceIsNamed(t *testing.T) {
	_, p := peers(t, integerTime, "a")
	for service := doResign + 1; service <= doGetNonRegulatedGrant; service++ {
		_, err := p[0].call(service, nil)
		if name := lacking[service]; errors.Is(err, errInternal) != (name != "") || name != "" && !strings.Contains(err.Error(), name) {
			t.Errorf("service %d %s: %v", service, name, err)
		}
	}
}

func TestSwitchesTurnAdvisoriesOn(t *testing.T) {
	_, p := peers(t, integerTime, "a", "b")
	a, b := p[0], p[1]
	on := message{}.withBool(1, true)
	s := a.register("s")
	b.expect(onDiscovered)
	for _, c := range [][2]number{{doGetClassAdvisory, onRegistrationOn}, {doGetInteractionAdvisory, onInteractionsOn}, {doGetAttributeAdvisory, onUpdatesOn}} {
		before := a.must(c[0], nil).int(1)
		a.must(c[0]+1, on)
		if a.expect(c[1]); before != 0 || a.must(c[0], nil).int(1) != 1 {
			t.Errorf("switch %d does not go from off to on", c[0])
		}
	}
	b.must(doGetScopeAdvisory+1, on)
	b.expect(onInScope)
	b.must(doUnsubscribeAttributes, about(ship, "y"))
	for _, m := range []message{a.expect(onUpdatesOff), b.expect(onOutOfScope)} {
		if m.handle(1) != s || !slices.Equal(m.handles(2), y) {
			t.Errorf("%q, want y of %s", m, s)
		}
	}
	b.must(doUnsubscribeInteractionClass, about(ping))
	a.expect(onInteractionsOff)
	a.must(doSetResignDirective, message{}.withInt(1, resignDivest))
	a.send(terminate, nil)
	b.expect(onOffered) // where the default would have deleted the object
}

func TestADirectedInteractionGoesToTheOwner(t *testing.T) {
	_, p := peers(t, integerTime, "a", "owner", "other", "watcher")
	s := p[1].register("s")
	p[0].refused(doSendDirected, message{}.withHandle(1, ping).withHandle(2, s), "InteractionClassNotPublished")
	p[0].must(doPublishDirected, about(ship, ping))
	p[1].must(doSubscribeDirected, about(ship, ping))
	p[2].must(doSubscribeDirected, about(ship, ping))
	p[3].must(doSubscribeDirectedUniversally, about(ship, ping))
	p[0].must(doSendDirected, message{}.withHandle(1, ping).withHandle(2, s).withValues(3, value("n", "psst")))
	p[2].expect(onDiscovered)
	p[2].quiet()
	p[3].expect(onDiscovered)
	for _, receiver := range []*peer{p[1], p[3]} {
		if m := receiver.expect(onDirected); m.handle(2) != s || string(m.values(3, asName).Get("n")) != "psst" || m.handle(6) != "a" {
			t.Errorf("%q, want psst from a to %s", m, s)
		}
	}
}

func TestManagementObjectsDescribeTheFederation(t *testing.T) {
	_, p := peers(t, integerTime, "a", "bravo")
	a, b := p[0], p[1]
	want := func(name string, data []byte) {
		t.Helper()
		if got := a.expect(onReflected).values(2, asName).Get(name); !bytes.Equal(got, data) {
			t.Errorf("%s is %q, want %q", name, got, data)
		}
	}
	a.must(doSubscribeObjectClass, about(fom.FederationClass, "HLAfederatesInFederation"))
	a.expect(onDiscovered)
	want("HLAfederatesInFederation", []byte("\x00\x00\x00\x02\x00\x00\x00\x01a\x00\x00\x00\x00\x00\x00\x05bravo"))
	a.must(doSubscribeObjectClass, about(fom.FederateClass, "HLAfederateName", "HLAtimeRegulating", "HLAlookahead"))
	var object string
	for _, name := range []string{"a", "bravo"} {
		object = a.expect(onDiscovered).handle(1)
		want("HLAfederateName", fom.Text(name))
	}
	b.must(doEnableRegulation, at(7))
	want("HLAtimeRegulating", fom.Count(1))
	a.must(doRequestUpdate, about(object, "HLAlookahead"))
	want("HLAlookahead", append(fom.Count(8), fom.Nanos(7)...))
	b.must(doResign, nil)
	if removed := a.expect(onRemoved).handle(1); removed != object {
		t.Errorf("%q is removed, want %q", removed, object)
	}
}
