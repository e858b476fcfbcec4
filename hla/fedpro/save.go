package fedpro

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// encodeSaveCallback is the server's half of the callbacks of a save or a restore.
func encodeSaveCallback(m message, cb *hla.Callback, receiver string) (number, message) {
	switch {
	case cb.Kind == hla.SaveInitiated && cb.Time == hla.Unstamped:
		return onSaveInitiated, m.withText(1, cb.Label)
	case cb.Kind == hla.SaveInitiated:
		return onSaveInitiatedWithTime, m.withText(1, cb.Label).withTime(2, cb.Time)
	case cb.Kind == hla.SaveEnded && cb.Err == nil:
		return onSaved, m
	case cb.Kind == hla.SaveEnded:
		return onNotSaved, m.withInt(1, uint64(slices.Index(saveFailures, cb.Err)))
	case cb.Kind == served.RestoreAccepted:
		return onRestoreAccepted, m.withText(1, cb.Label)
	case cb.Kind == served.RestoreBegun:
		return onRestoreBegun, m
	case cb.Kind == hla.RestoreInitiated:
		return onRestoreInitiated, m.withText(1, cb.Label).withText(2, receiver).withHandle(3, receiver)
	case cb.Err == nil:
		return onRestored, m
	case errors.Is(cb.Err, served.ErrNoSave):
		return onRestoreRefused, m.withText(1, cb.Label)
	}
	return onNotRestored, m.withInt(1, uint64(slices.Index(restoreFailures, cb.Err)))
}

// A postedCall is one that did not wait for its response.
type postedCall struct {
	ordinal   int64 // among the federate's
	sequence  int32
	service   number
	arguments message
}

// saveState lets a client's calls outlast a save or a restore. One can begin while calls
// are on their way, so each is kept until it is answered, and made again if it was refused for that.
type saveState struct {
	refusal     error // from the start of a save or a restore until its end
	label       string
	posts       int64
	postsAtSave int64
	posted      []postedCall
	later       []postedCall // for after the end
	room        []byte       // for their arguments
	saved       map[string]clientState
}

// A clientState is what the client itself must have again after a restore.
type clientState struct {
	clock   clock
	objects []*object
	later   []postedCall // made before the save, but not carried out until after it
}

// post makes a call without waiting for its response.
func (f *federate) post(service number, arguments message) error {
	if f.arguments = arguments[:0]; f.err != nil {
		return f.done()
	}
	if len(arguments) > cap(f.room)-len(f.room) {
		f.room = make([]byte, 0, max(len(arguments), 32<<10))
		f.forgetAnswered()
	}
	f.room, f.posts = append(f.room, arguments...), f.posts+1
	return f.postOrKeep(postedCall{ordinal: f.posts, service: service, arguments: f.room[len(f.room)-len(arguments):]})
}

func (f *federate) postOrKeep(c postedCall) (err error) {
	if f.refusal != nil {
		f.later = append(f.later, c)
		return nil //nolint:nilerr // the call is made once the save is over
	}
	if c.sequence, err = f.start(c.service, c.arguments, false); err == nil {
		f.posted = append(f.posted, c)
	}
	return err
}

func (f *federate) findPosted(sequence int32) int {
	return slices.IndexFunc(f.posted, func(c postedCall) bool { return c.sequence == sequence })
}

func (f *federate) forgetAnswered() {
	f.inbox.Lock()
	answered, refusals := f.answered, f.refusals
	f.inbox.Unlock()
	if refusals == 0 {
		f.posted = f.posted[f.findPosted(answered)+1:]
	}
}

// keepForLater reports whether a refused call will be made again.
func (f *federate) keepForLater(sequence int32, refusal error) bool {
	i := f.findPosted(sequence)
	if i < 0 || !errors.Is(refusal, hla.ErrSaving) && !errors.Is(refusal, hla.ErrRestoring) {
		return false
	}
	c := f.posted[i]
	f.posted = f.posted[i+1:]
	_ = f.postOrKeep(c) // the end of the session has a callback of its own
	return true
}

func (f *federate) pause(refusal hla.Exception, label string) {
	f.refusal, f.label = raise(refusal, "%s", label), label
	f.paused.Store(true)
}

// proceed makes the calls that have waited, in their first order.
func (f *federate) proceed() {
	later := f.later
	f.refusal, f.later = nil, nil
	f.paused.Store(false)
	slices.SortFunc(later, func(a, b postedCall) int { return cmp.Compare(a.ordinal, b.ordinal) })
	for _, c := range later {
		_ = f.postOrKeep(c) // the end of the session has a callback of its own
	}
}

func reason(reasons []error, m message) error {
	if m.int(1) >= uint64(len(reasons)) {
		return reasons[0]
	}
	return reasons[m.int(1)]
}

func (f *federate) decodeSaveCallback(n number, m message) (cb hla.Callback) {
	cb = hla.Callback{Kind: hla.RestoreEnded, Label: f.label}
	switch n {
	case onSaveInitiated, onSaveInitiatedWithTime:
		f.pause(hla.ErrSaving, m.text(1))
		return hla.Callback{Kind: hla.SaveInitiated, Label: f.label, Time: f.clock.read(m, 2)}
	case onRestoreBegun:
		f.pause(hla.ErrRestoring, "")
		return hla.Callback{}
	case onRestoreInitiated:
		f.pause(hla.ErrRestoring, m.text(1))
		return hla.Callback{Kind: hla.RestoreInitiated, Label: f.label}
	case onRestoreRefused:
		return hla.Callback{Kind: hla.RestoreEnded, Label: m.text(1), Err: served.ErrNoSave}
	case onSaved:
		before := slices.DeleteFunc(slices.Clone(f.later), func(c postedCall) bool { return c.ordinal > f.postsAtSave })
		cb.Kind, f.saved[f.label] = hla.SaveEnded, clientState{f.clock, slices.Collect(maps.Values(f.objectsByHandle)), before}
	case onNotSaved:
		cb.Kind, cb.Err = hla.SaveEnded, reason(saveFailures, m)
	case onNotRestored:
		cb.Err = reason(restoreFailures, m)
	case onRestored:
		if state, ok := f.saved[f.label]; ok {
			clear(f.objects)
			clear(f.objectsByHandle)
			for _, o := range state.objects {
				f.remember(o)
			}
			f.clock, f.later = state.clock, append(f.later, state.later...)
		}
	}
	f.proceed()
	return cb
}

func (f *federate) RequestSave(label string, at hla.Time) error {
	if at == hla.Unstamped {
		return f.do(doRequestSave, message{}.withText(1, label))
	}
	return f.do(doRequestSaveWithTime, message{}.withText(1, label).withTime(2, f.clock.Exact(at)))
}

func (f *federate) RequestRestore(label string) error {
	return f.do(doRequestRestore, message{}.withText(1, label))
}

func (f *federate) AnswerSave(saved bool) error {
	f.postsAtSave = f.posts
	_, err := f.call(doBeginSave, nil)
	if err == nil {
		_, err = f.call(map[bool]number{true: doSaveComplete, false: doSaveNotComplete}[saved], nil)
	}
	return err
}

func (f *federate) AnswerRestore(restored bool) error {
	_, err := f.call(map[bool]number{true: doRestoreComplete, false: doRestoreNotComplete}[restored], nil)
	return err
}
