package fedpro

import (
	"fmt"
	"testing"

	"github.com/tidelock/tidelock/hla"
)

func saver(f hla.Federate) hla.Saver { return f.(hla.Saver) }

func TestARestoreBringsBackObjectsOwnersAndTime(t *testing.T) {
	bothWays(t, func(t *testing.T, _ hla.RTI, a, b hla.Federate) {
		must(t, b.SubscribeObjectClass(ship, x), a.RegisterObject(ship, "s"), saver(a).RequestSave("one", hla.Unstamped))
		expect(t, a, "save_initiated:one")
		expect(t, b, "discovered save_initiated:one")
		refused(t, a.Divest("s", x), hla.ErrSaving)
		must(t, saver(a).AnswerSave(true), saver(b).AnswerSave(true))
		expect(t, a, "save_ended:<nil>")
		must(t, a.DeleteObject("s", nil, hla.Unstamped), a.TimeAdvanceRequest(50))
		expect(t, a, "granted")
		expect(t, b, "save_ended:<nil> removed")
		must(t, saver(b).RequestRestore("two"))
		expect(t, b, "restore_ended:such")
		for _, restored := range []bool{false, true} {
			must(t, saver(b).RequestRestore("one"))
			expect(t, a, "restore_initiated:one")
			expect(t, b, "restore_initiated:one")
			must(t, saver(a).AnswerRestore(true), saver(b).AnswerRestore(restored))
			for _, f := range []hla.Federate{a, b} {
				expect(t, f, map[bool]string{false: "restore_ended:reported", true: "restore_ended:<nil>"}[restored])
			}
		}
		must(t, a.UpdateAttributes("s", value("x", "back"), nil, hla.Unstamped), a.TimeAdvanceRequest(10))
		expect(t, a, "granted:@10")
		expect(t, b, "reflected:back")
	})
}

func TestATimedSaveWaitsForItsTimeAndAResignationFailsIt(t *testing.T) {
	bothWays(t, func(t *testing.T, _ hla.RTI, a, b hla.Federate) {
		must(t, a.EnableTimeRegulation(1), b.SubscribeInteractionClass(ping), b.EnableTimeConstrained())
		expect(t, a, "regulation_on")
		expect(t, b, "constrained_on")
		must(t, saver(a).RequestSave("later", 10), a.SendInteraction(ping, nil, nil, 8), a.SendInteraction(ping, nil, nil, 12), a.TimeAdvanceRequest(20))
		expect(t, a, "granted")
		must(t, b.TimeAdvanceRequest(15))
		expect(t, b, "received:@8 save_initiated:@10")
		must(t, a.Resign())
		expect(t, b, "save_ended:resigned received:@12 granted:@15")
	})
}

// The sender has not heard of the save, so the RTI refuses its calls.
func TestCallsThatASaveRefusesAreMadeAfterIt(t *testing.T) {
	client := serve(t, &Server{})
	a, b := join(t, client, "alpha"), join(t, client, "bravo")
	must(t, b.SubscribeInteractionClass(ping), a.EnableTimeRegulation(1))
	expect(t, a, "regulation_on")
	const each = 2000
	for i := range 2 * each {
		if i == each {
			_, _, err := a.QueryGALT() // after all that it has sent
			must(t, err, saver(b).RequestSave("s", hla.Unstamped))
		}
		must(t, a.SendInteraction(ping, value("n", fmt.Sprint("#", i, "#")), nil, 5))
	}
	must(t, a.TimeAdvanceRequest(100))
	expect(t, a, "save_initiated")
	must(t, saver(a).AnswerSave(true), saver(b).AnswerSave(true))
	expect(t, a, "save_ended granted:@100")
	for i := range 2 * each {
		if i == each {
			expect(t, b, "save_initiated save_ended")
		}
		expect(t, b, fmt.Sprint("received:#", i, "#"))
	}
}
