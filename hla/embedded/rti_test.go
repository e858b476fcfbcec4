package embedded

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/testenv"
)

var position = []string{fom.X}

func must(t rapid.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func federates(t rapid.TB, n int) (members []hla.Federate) {
	model, err := hla.ParseModel("fom", fom.Module)
	must(t, err)
	rti := &RTI{}
	for i := range n {
		f, err := rti.Join(context.Background(), "f", fmt.Sprint(i), model)
		must(t, err)
		must(t, f.PublishObjectClass(fom.ShipClass, position), f.SubscribeObjectClass(fom.ShipClass, position),
			f.PublishInteractionClass(fom.ChangeSpeed), f.SubscribeInteractionClass(fom.ChangeSpeed))
		members = append(members, f)
	}
	return members
}

func expect(t *testing.T, f hla.Federate, want string) {
	t.Helper()
	var got []string
	for cb, ok := f.Poll(); ok; cb, ok = f.Poll() {
		if cb.Ordered || cb.Kind == hla.Granted || cb.Kind == hla.RegulationOn {
			cb.Kind += hla.Kind(fmt.Sprintf("@%d", cb.Time))
		}
		got = append(got, string(cb.Kind))
	}
	if strings.Join(got, " ") != want {
		t.Fatalf("callbacks %q, want %q", got, want)
	}
}

func TestOrderedMessagesWaitForTheirTime(t *testing.T) {
	f := federates(t, 2)
	a, b := f[0], f[1]
	must(t, a.EnableTimeRegulation(1), b.EnableTimeConstrained())
	expect(t, b, "constrained_on")
	must(t, a.SendInteraction(fom.ChangeSpeed, nil, nil, 7), a.SendInteraction(fom.ChangeSpeed, nil, nil, 5), a.SendInteraction(fom.ChangeSpeed, nil, nil, hla.Unstamped))
	expect(t, b, "")
	must(t, b.NextMessageRequest(100))
	expect(t, b, "received")
	must(t, a.TimeAdvanceRequest(5))
	expect(t, b, "received@5 granted@5")
	if err := a.SendInteraction(fom.ChangeSpeed, nil, nil, 5); !errors.Is(err, hla.ErrInvalidTime) {
		t.Errorf("a message within the lookahead: %v", err)
	}
	must(t, b.TimeAdvanceRequest(100), a.Resign())
	expect(t, b, "received@7 granted@100")
}

func TestTransfersByPushPullAndResignation(t *testing.T) {
	f := federates(t, 2)
	a, b := f[0], f[1]
	must(t, a.RegisterObject(fom.ShipClass, "s"), a.Offer("s", position))
	expect(t, b, "discovered offered")
	must(t, b.Acquire("s", position))
	expect(t, a, "confirm_requested")
	must(t, a.ConfirmDivestiture("s", position), a.RequestUpdate("s", position), a.Acquire("s", position))
	expect(t, b, "acquired update_requested release_requested")
	if err := a.UpdateAttributes("s", hla.Values{{Name: fom.X}}, nil, hla.Unstamped); !errors.Is(err, hla.ErrNotOwned) {
		t.Errorf("an update by the last owner: %v", err)
	}
	must(t, b.Resign())
	expect(t, a, "acquired")
}

// Federates turn regulation on and off, send and advance at random.
func TestNobodyGetsAMessageInItsPast(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		members := federates(t, 3)
		var now [3]hla.Time
		for _, f := range members {
			must(t, f.EnableTimeConstrained())
		}
		for range 80 {
			i, ahead := rapid.IntRange(0, 2).Draw(t, "who"), hla.Time(rapid.IntRange(1, 9).Draw(t, "ahead"))
			f := members[i]
			// The RTI refuses what is not lawful at the moment.
			[]func() error{
				func() error { return f.EnableTimeRegulation(ahead) }, f.DisableTimeRegulation,
				func() error { return f.TimeAdvanceRequest(now[i] + ahead) },
				func() error { return f.NextMessageRequest(now[i] + 5*ahead) },
				func() error { return f.SendInteraction(fom.ChangeSpeed, nil, nil, now[i]+2*ahead) },
			}[rapid.IntRange(0, 4).Draw(t, "what")]()
			for i, f := range members {
				for cb, ok := f.Poll(); ok; cb, ok = f.Poll() {
					if cb.Ordered && cb.Time <= now[i] || cb.Kind != hla.Received && cb.Time < now[i] {
						t.Fatalf("federate %d at %d got %+v", i, now[i], cb)
					}
					if cb.Kind != hla.Received {
						now[i] = cb.Time
					}
				}
			}
		}
	})
}
