package fedpro

import (
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"runtime"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/base/testlink"
)

func TestResumingLosesAndRepeatsNothing(t *testing.T) {
	link := testlink.New(t, serve(t, &Server{}).Address, 0)
	a, b := join(t, Client{Address: link.Address}, "alpha"), join(t, Client{Address: link.Address}, "bravo")
	must(t, b.SubscribeInteractionClass(ping))
	for round := range 20 {
		for i := range 500 {
			if must(t, a.SendInteraction(ping, value("n", fmt.Sprint("#", round, "/", i, ".")), nil, hla.Unstamped)); i == 20*round {
				link.Cut()
			}
		}
		for i := range 500 {
			if expect(t, b, fmt.Sprint("received:#", round, "/", i, ".")); i == 300 {
				link.Cut()
			}
		}
	}
	quiet(t, b)
}

func TestSequenceNumbersWrap(t *testing.T) {
	l := newLink(1)
	l.next = math.MaxInt32 - 1
	for range 4 {
		l.send(callRequest, nil)
	}
	l.written = len(l.log)
	l.forget(0)
	if _, oldest := l.state(); oldest != 1 || len(l.log) != headerSize {
		t.Errorf("the oldest of %d bytes is %d", len(l.log), oldest)
	}
}

// heldBack returns a federate that waits for time 100, and hears of lost ones, and the one that holds it back.
func heldBack(t *testing.T, direct, other Client) (waiter, holder hla.Federate) {
	waiter, holder = join(t, direct, "waiter"), join(t, other, "holder")
	must(t, waiter.SubscribeInteractionClass(hla.FederateLost), waiter.SubscribeObjectClass(ship, x), waiter.EnableTimeConstrained())
	expect(t, waiter, "constrained_on")
	must(t, holder.EnableTimeRegulation(1), holder.RegisterObject(ship, "s"), waiter.TimeAdvanceRequest(100))
	expect(t, waiter, "discovered")
	expect(t, holder, "regulation_on")
	return waiter, holder
}

func expectLoss(t *testing.T, waiter hla.Federate, cause string) {
	t.Helper()
	cb := next(t, waiter)
	if name, fault := fom.AsText(cb.Values.Get("HLAfederateName")), fom.AsText(cb.Values.Get("HLAfaultDescription")); name != "holder" || fault != cause {
		t.Errorf("%s of %q: %q", cb.Kind, name, fault)
	}
	expect(t, waiter, "removed granted:@100")
}

func TestACrashIsToldAndTimeMovesOn(t *testing.T) {
	client := serve(t, &Server{Resume: 50 * time.Millisecond})
	waiter, holder := heldBack(t, client, client)
	members, err := client.Members(t.Context())
	if must(t, err); fmt.Sprint(members[1].HoldsBack, members[1].Owns["s"]) != "[waiter] [x y HLAprivilegeToDeleteObject]" {
		t.Errorf("%+v", members)
	}
	holder.(*federate).end(errors.New("a crash"))
	expectLoss(t, waiter, "its connection closed, and it did not resume within 50ms")
}

func TestACrashedFederateJoinsAgainAtOnce(t *testing.T) {
	server := &Server{Resume: time.Minute}
	client := serve(t, server)
	waiter, holder := heldBack(t, client, client)
	for holder.(*federate).end(errors.New("a crash")); server.member("f", "holder").session.attached(); {
		time.Sleep(time.Millisecond)
	}
	join(t, client, "holder")
	expectLoss(t, waiter, "its connection closed, and it joined anew")
}

func TestAPausedFederateIsKeptForAWhile(t *testing.T) {
	client := serve(t, &Server{Keep: 1500 * time.Millisecond, Resume: time.Millisecond})
	client.Timeout = 3 * time.Second // for more heartbeats
	link := testlink.New(t, client.Address, 0)
	waiter, holder := heldBack(t, client, Client{Address: link.Address})
	link.Hold(true)
	time.Sleep(100 * time.Millisecond)
	link.Hold(false)
	must(t, holder.RegisterObject(ship, "again"), holder.DeleteObject("again", nil, hla.Unstamped))
	expect(t, waiter, "discovered removed")
	link.Hold(true)
	expectLoss(t, waiter, "it was silent for 1.5s")
	link.Hold(false)
	expect(t, holder, "disconnected:dropped")
	join(t, client, "holder")
}

func TestAFederateThatTakesNothingIsDroppedAlone(t *testing.T) {
	for _, fault := range []string{"does not read", "does not advance"} {
		t.Run(fault, func(t *testing.T) {
			client := serve(t, &Server{Backlog: 1 << 20})
			link := testlink.New(t, client.Address, 0)
			sender, reader, idler := join(t, client, "sender"), join(t, client, "reader"), join(t, Client{Address: link.Address}, "idler")
			must(t, sender.SubscribeInteractionClass(hla.FederateLost), reader.SubscribeInteractionClass(ping), idler.SubscribeInteractionClass(ping))
			if fault == "does not read" {
				link.Hold(true)
			} else {
				quiet(t, idler)
			}
			for range 200 {
				must(t, sender.SendInteraction(ping, hla.Values{{Name: "n", Data: make([]byte, 10<<10)}}, nil, hla.Unstamped))
				if cb := next(t, reader); len(cb.Values.Get("n")) != 10<<10 {
					t.Fatal(cb.Kind, cb.Err)
				}
			}
			expect(t, sender, "received:idler")
		})
	}
}

func TestHalfAndHugeMessagesCostLittle(t *testing.T) {
	client := serve(t, &Server{})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, size := range []int32{-1, 3, maxPacket + 1, maxPacket, maxPacket, maxPacket} {
		r, hello, err := (&Client{Address: client.Address, Timeout: time.Minute}).greet(t.Context(), packet{kind: newSession, payload: words(version)})
		must(t, err)
		defer r.Close()
		call := packet{kind: callRequest, session: hello.session, payload: message{}.with(doConnect, nil)}.appendTo(nil)
		r.Write(append(append(call, words(size)...), call[4:]...))
		if size == maxPacket {
			continue
		}
		var closed *net.OpError
		if _, err := io.Copy(io.Discard, r); errors.As(err, &closed) && closed.Timeout() {
			t.Errorf("a size of %d is waited for", size)
		}
	}
	quiet(t, join(t, client, "alpha"))
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > maxPacket/2 {
		t.Errorf("%d bytes were allocated", after.TotalAlloc-before.TotalAlloc)
	}
}

// Calls are made of valid names, in any places.
func TestAnyCallGetsAnAnswer(t *testing.T) {
	client := serve(t, &Server{})
	f, peer := join(t, client, "alpha").(*federate), join(t, client, "bravo")
	must(t, f.RegisterObject(ship, "s"), f.SetRegion("r", cells(0, 1)), peer.SubscribeObjectClass(ship, x))
	_, err := f.call(105, nil)
	refused(t, err, errInternal)
	names := rapid.SampledFrom([]string{ship, ping, "s", "x", "1", "Cell", "", "\xff", "\x00\x00\x00\x00\x00\x00\x00\x05"})
	testenv.Property(t, func(t *rapid.T) {
		for service := doResign + 1; service < 180; service++ {
			if service == doPublishObjectClass { // a save that has begun would refuse all the rest
				_, _ = f.call(doAbortSave, nil)
			}
			var all, m message
			for field := number(1); field < 5; field++ {
				a, b := names.Draw(t, "a"), names.Draw(t, "b")
				pair := message{}.withHandles(1, []string{a}).withHandles(2, []string{b})
				all = append(all, []message{m.withHandle(field, a), m.withText(field, a), m.withHandles(field, []string{a, b}), m.withValues(field, value(a, b)),
					m.with(field, message{}.with(1, pair))}[rapid.IntRange(0, 4).Draw(t, "shape")]...)
			}
			if _, err := f.call(service, all); errors.Is(err, hla.ErrNotConnected) {
				t.Fatal(err)
			}
		}
	})
}
