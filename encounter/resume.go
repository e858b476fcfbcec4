package encounter

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// EarlierOrders returns an operator's orders as Options.Recorded has them for a run that resumes
// the one which took them. That run plays fewer encounters, so each order is tied to a time
// in the scenario, in place of a handover. The handovers are the earlier run's, by number.
func EarlierOrders(orders []Order, handovers map[int]Handover) (earlier []Order) {
	for _, o := range orders {
		switch h, during := handovers[o.Encounter]; {
		case slices.Contains([]string{OrderReport, OrderVanish, OrderClock, OrderFixes, OrderEnd, OrderPresent}, o.Kind):
			continue
		case !during:
		case o.Kind == OrderAbort:
			o.Ship = h.Mine
		case o.Kind == OrderConstant && h.Play != nil && h.Play.Suspect == "":
			o.Time = h.Start + 1 // that encounter's play stands
		case o.Kind == OrderConstant:
			o.Time = h.Start
		}
		o.Encounter = 0
		earlier = append(earlier, o)
	}
	return earlier
}

// takeEarlierOrders takes those that EarlierOrders has made.
func (r *run) takeEarlierOrders(ctx context.Context) error {
	incoming := r.Orders
	r.Orders = nil // they were checked when they were given
	defer func() { r.Orders = incoming }()
	for ; len(r.Recorded) > 0 && r.Recorded[0].Encounter == 0; r.Recorded = r.Recorded[1:] {
		var err error
		if o := r.Recorded[0]; o.Kind != OrderAbort && o.Kind != OrderConstant {
			err = r.take(ctx, o, nil)
		} else if r.earlier = append(r.earlier, o); r.Recorder != nil {
			err = r.Recorder.Ordered(o)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// applyEarlierConstants makes those that hold for an encounter from this start a part of the rig's key.
func (r *run) applyEarlierConstants(start time.Duration) {
	r.earlier = slices.DeleteFunc(r.earlier, func(o Order) bool {
		due := o.Kind == OrderConstant && o.Time <= start
		if due {
			r.constantSet, r.repeatable = true, nil
			r.Rig += fmt.Sprintln(o.Signal, o.Value)
		}
		return due
	})
}

// earlierAbort returns the time at which the operator aborted this encounter in the earlier run, or zero.
func (r *run) earlierAbort(e *pendingEncounter) time.Duration {
	for i, o := range r.earlier {
		if o.Kind == OrderAbort && o.Ship == r.Mines[e.mine].Name && e.start < o.Time && o.Time <= e.script.End+1 {
			r.earlier = slices.Delete(r.earlier, i, i+1)
			return max(o.Time, r.sim.Committed()+1)
		}
	}
	return 0
}
