package fedpro

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"strings"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// A federate turns names into the RTI's handles and back.
type federate struct {
	*connection
	federation string
	model      *hla.Model
	clock      clock
	saveState

	objectClasses, interactionClasses classes
	objects, objectsByHandle          map[string]*object
	federates, dimensions             map[string]string  // names by handle; handles by name
	regions                           map[string]string  // handles by name
	postponed                         map[string]*object // by handle, the earlier object of the same name
	released                          []message          // callbacks that were postponed
	mustReserve                       bool               // the RTI wants an object's name reserved
	told                              bool               // of the session's end

	arguments message    // reused by the calls that do not wait
	values    hla.Values // likewise
	err       error      // the first in making a call's arguments
}

type classes struct {
	defined                    map[string]*hla.Class
	root                       string
	byName, byHandle           map[string]*class
	getHandle, getMemberHandle number
	undefined, undefinedMember hla.Exception
}

type class struct {
	*classes
	name, handle   string
	handles, names map[string]string // of its members
}

type object struct {
	name, handle string
	class        *class
	later        []message // callbacks about later objects of its name
}

func newFederate(s *connection, federation string, model *hla.Model, scale served.Scale) *federate {
	return &federate{
		connection: s, federation: federation, model: model, clock: clock{Scale: scale},
		saveState: saveState{saved: map[string]clientState{}}, postponed: map[string]*object{},
		objectClasses: classes{
			model.Objects, "HLAobjectRoot", map[string]*class{}, map[string]*class{},
			doGetObjectClassHandle, doGetAttributeHandle, "ObjectClassNotDefined", "AttributeNotDefined",
		},
		interactionClasses: classes{
			model.Interactions, "HLAinteractionRoot", map[string]*class{}, map[string]*class{},
			doGetInteractionClassHandle, doGetParameterHandle, "InteractionClassNotDefined", "InteractionParameterNotDefined",
		},
		objects: map[string]*object{}, objectsByHandle: map[string]*object{},
		federates: map[string]string{}, dimensions: map[string]string{}, regions: map[string]string{},
	}
}

func (f *federate) check(err error) { f.err = cmp.Or(f.err, err) }

// ask makes a call for a handle, unless an error is pending.
func (f *federate) ask(service number, arguments message) string {
	if f.check(f.refusal); f.err != nil { // it must not overtake the calls that wait for a save to end
		return ""
	}
	answer, err := f.call(service, arguments)
	f.check(err)
	return answer.handle(1)
}

// done returns the pending error, and clears it.
func (f *federate) done() (err error) {
	err, f.err = f.err, nil
	return err
}

func (f *federate) do(service number, arguments message) error {
	f.ask(service, arguments)
	return f.done()
}

// federateClass is the part of HLAfederate that a federate can subscribe to even if its own model lacks the class.
var federateClass = &hla.Class{Name: fom.FederateClass, Members: []hla.Member{
	{Name: "HLAfederateName"}, {Name: "HLAfederateType"}, {Name: "HLAtimeRegulating"}, {Name: "HLAlogicalTime"}, {Name: "HLAlookahead"},
}}

// class fetches the handles of a class and its members, once.
func (f *federate) class(of *classes, name string) *class {
	if c := of.byName[name]; c != nil {
		return c
	}
	c, defined := &class{classes: of, name: name, handles: map[string]string{}, names: map[string]string{}}, of.defined[name]
	if defined == nil && name == fom.FederateClass {
		defined = federateClass
	}
	if defined == nil {
		f.check(raise(of.undefined, "%s", name))
		return c
	}
	_, path, _ := strings.Cut(name, ".") // a FED file has other names for the roots
	c.handle = f.ask(of.getHandle, message{}.withText(1, strings.TrimSuffix(of.root+"."+path, ".")))
	members := defined.Names()
	if of == &f.objectClasses {
		members = append(members, hla.PrivilegeToDelete)
	}
	for _, member := range members {
		if !strings.EqualFold(member, "privilegeToDelete") {
			handle := f.ask(of.getMemberHandle, message{}.withHandle(1, c.handle).withText(2, member))
			c.handles[member], c.names[handle] = handle, member
		}
	}
	if f.err == nil {
		of.byName[name], of.byHandle[c.handle] = c, c
	}
	return c
}

func (f *federate) object(name string) *object {
	o := f.objects[name]
	if o == nil {
		f.check(raise(hla.ErrUnknown, "%s", name))
		return &object{class: &class{classes: &f.objectClasses}}
	}
	return o
}

func (f *federate) remember(o *object) { f.objects[o.name], f.objectsByHandle[o.handle] = o, o }

func (f *federate) forget(o *object) {
	if delete(f.objectsByHandle, o.handle); f.objects[o.name] == o {
		delete(f.objects, o.name)
	}
	if o.later != nil {
		maps.DeleteFunc(f.postponed, func(_ string, earlier *object) bool { return earlier == o })
		f.released, o.later = append(o.later, f.released...), nil
	}
}

func (f *federate) lookUp(table map[string]string, names []string, missing hla.Exception) (handles []string) {
	for _, name := range names {
		handle, ok := table[name]
		if handles = append(handles, handle); !ok {
			f.check(raise(missing, "%s", name))
		}
	}
	return handles
}

func (f *federate) withValues(m message, c *class, values hla.Values) message {
	f.values = f.values[:0]
	for _, v := range values {
		handle, ok := c.handles[v.Name]
		if f.values = append(f.values, hla.Value{Name: handle, Data: v.Data}); !ok {
			f.check(raise(c.undefinedMember, "%s has no %s", c.name, v.Name))
		}
	}
	return m.withValues(2, f.values)
}

// stamp adds a timestamp, if there is one. The service that takes it has the next number.
func (f *federate) stamp(service number, m message, field number, at hla.Time) (number, message) {
	if at == hla.Unstamped {
		return service, m
	}
	return service + 1, m.withTime(field, f.clock.stamp(at))
}

func (f *federate) onClass(service number, of *classes, name string, members []string) error {
	c := f.class(of, name)
	m := message{}.withHandle(1, c.handle)
	if members != nil {
		m = m.withHandles(2, f.lookUp(c.handles, members, of.undefinedMember))
	}
	return f.do(service, m)
}

func (f *federate) onObject(service number, name string, attributes []string) error {
	o := f.object(name)
	return f.do(service, message{}.withHandle(1, o.handle).withHandles(2, f.lookUp(o.class.handles, attributes, o.class.undefinedMember)))
}

func (f *federate) Ready() <-chan struct{} { return f.ready }

// Resign also destroys the federation, if this was its last member.
func (f *federate) Resign() error {
	if !f.attached() {
		f.end(raise(hla.ErrNotConnected, "the RTI at %s is out of reach", f.Address))
	}
	defer f.disconnect()
	defer f.limit(f.Timeout/3 + time.Second)()
	f.told, f.refusal = true, nil
	err := f.do(doResign, message{}.withInt(1, resignCancelDeleteThenDivest))
	_ = f.do(doDestroy, message{}.withText(1, f.federation)) // refused while others remain
	return err
}

func (f *federate) PublishObjectClass(class string, attributes []string) error {
	return f.onClass(doPublishObjectClass, &f.objectClasses, class, attributes)
}

func (f *federate) SubscribeObjectClass(class string, attributes []string) error {
	return f.onClass(doSubscribeObjectClass, &f.objectClasses, class, attributes)
}

func (f *federate) UnsubscribeObjectClass(class string) error {
	return f.onClass(doUnsubscribeObjectClass, &f.objectClasses, class, nil)
}

func (f *federate) RequestClassUpdate(class string, attributes []string) error {
	return f.onClass(doRequestClassUpdate, &f.objectClasses, class, attributes)
}

func (f *federate) PublishInteractionClass(class string) error {
	return f.onClass(doPublishInteractionClass, &f.interactionClasses, class, nil)
}

func (f *federate) SubscribeInteractionClass(class string) error {
	return f.onClass(doSubscribeInteractionClass, &f.interactionClasses, class, nil)
}

func (f *federate) UnsubscribeInteractionClass(class string) error {
	return f.onClass(doUnsubscribeInteractionClass, &f.interactionClasses, class, nil)
}

func (f *federate) RegisterSyncPoint(label string, tag []byte, federates []string) error {
	m := message{}.withText(1, label).with(2, tag)
	if len(federates) == 0 {
		return f.do(doRegisterSyncPoint, m)
	}
	var handles []string
	for _, name := range federates {
		handles = append(handles, f.ask(doGetFederateHandle, message{}.withText(1, name)))
	}
	return f.do(doRegisterSyncPointWithSet, m.withHandles(3, handles))
}

func (f *federate) AchieveSyncPoint(label string) error {
	return f.do(doAchieveSyncPoint, message{}.withText(1, label).withBool(2, true))
}

func (f *federate) RegisterObject(class, name string) error {
	return f.RegisterObjectIn(class, name, nil, nil)
}

func (f *federate) RegisterObjectIn(class, name string, attributes, regions []string) error {
	c := f.class(&f.objectClasses, class)
	service, m := doRegisterObjectWithName, message{}.withHandle(1, c.handle).withText(2, name)
	if len(regions) > 0 {
		service, m = doRegisterObjectWithNameIn, f.inRegions(c.handle, c, attributes, regions).withText(3, name)
	}
	if f.mustReserve {
		f.ask(doReserveName, message{}.withText(1, name))
	}
	if f.mustReserve && f.err == nil {
		select { // whatever the answer: the registration says what is wrong
		case <-f.reserved:
		case <-f.alive.Done():
			return context.Cause(f.alive)
		}
	}
	handle, err := f.ask(service, m), f.done()
	if !f.mustReserve && errors.Is(err, hla.Exception("ObjectInstanceNameNotReserved")) {
		f.mustReserve = true
		return f.RegisterObjectIn(class, name, attributes, regions)
	}
	if err == nil {
		f.remember(&object{name: name, handle: handle, class: c})
	}
	return err
}

func (f *federate) UpdateAttributes(name string, values hla.Values, tag []byte, at hla.Time) error {
	o := f.object(name)
	return f.post(f.stamp(doUpdate, f.withValues(f.arguments.withHandle(1, o.handle), o.class, values).with(3, tag), 4, at))
}

func (f *federate) DeleteObject(name string, tag []byte, at hla.Time) error {
	o := f.object(name)
	err := f.do(f.stamp(doDeleteObject, message{}.withHandle(1, o.handle).with(2, tag), 3, at))
	if err == nil {
		f.forget(o)
	}
	return err
}

func (f *federate) SendInteraction(class string, values hla.Values, tag []byte, at hla.Time) error {
	return f.SendInteractionIn(class, values, nil, tag, at)
}

func (f *federate) SendInteractionIn(class string, values hla.Values, regions []string, tag []byte, at hla.Time) error {
	c := f.class(&f.interactionClasses, class)
	m := f.withValues(f.arguments.withHandle(1, c.handle), c, values)
	if len(regions) == 0 {
		return f.post(f.stamp(doSendInteraction, m.with(3, tag), 4, at))
	}
	return f.post(f.stamp(doSendInteractionIn, m.withHandles(3, f.regionHandles(regions)).with(4, tag), 5, at))
}

func (f *federate) RequestUpdate(object string, attributes []string) error {
	return f.onObject(doRequestUpdate, object, attributes)
}

func (f *federate) Offer(object string, attributes []string) error {
	return f.onObject(doOffer, object, attributes)
}

func (f *federate) CancelOffer(object string, attributes []string) error {
	return f.onObject(doCancelOffer, object, attributes)
}

func (f *federate) ConfirmDivestiture(object string, attributes []string) error {
	return f.onObject(doConfirmDivestiture, object, attributes)
}

func (f *federate) Divest(object string, attributes []string) error {
	return f.onObject(doDivest, object, attributes)
}

func (f *federate) Acquire(object string, attributes []string) error {
	return f.onObject(doAcquire, object, attributes)
}
