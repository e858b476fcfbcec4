package mapping

import (
	"cmp"
	"slices"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// Wrap returns a federate that speaks of our classes, on one that speaks of theirs.
// Classes that the file does not name pass as they are, and so do the services with regions.
func (m *Mapping) Wrap(f hla.Federate) hla.Federate {
	return &layer{Federate: f, Mapping: m, objects: map[string]*object{}, warned: map[string]bool{}, serials: map[string]int{}}
}

type layer struct {
	hla.Federate
	*Mapping
	objects map[string]*object
	warned  map[string]bool // by class
	serials map[string]int  // by name, for the objects that it has registered
}

// An object has the latest values in both models, since one rule may read many.
type object struct {
	*pair
	our, their map[string]any
	registered bool      // by this federate, which so keeps the constant attributes
	announced  bool      // they have been sent
	seen       *sighting // nil unless its position comes from a Spatial of the RPR FOM
}

func newObject(p *pair, name string) *object {
	return &object{pair: p, our: map[string]any{instance: name, serial: 0.0}, their: map[string]any{instance: name, serial: 0.0}}
}

// add starts our values at zero, since a federate need not send what it does not model.
func (l *layer) add(p *pair, name string) *object {
	o := newObject(p, name)
	for _, a := range p.ours.Names() {
		zero, _ := l.model.Encode(p.ours.Member(a).DataType, nil) // our own types have a zero
		o.our[a], _ = l.model.Decode(p.ours.Member(a).DataType, zero)
	}
	l.objects[name] = o
	return o
}

// written returns their attributes that follow from these of ours and, if asked, the constant ones.
func (p *pair) written(ours []string, constants bool) (theirs []string) {
	for _, r := range p.send {
		if meet(r.reads, ours) || constants && len(r.reads) == 0 {
			theirs = append(theirs, r.target.Name)
		}
	}
	return theirs
}

// read returns their attributes that these of ours follow from.
func (p *pair) read(ours []string) (theirs []string) {
	for _, r := range p.receive {
		if slices.Contains(ours, r.target.Name) {
			theirs = append(theirs, r.reads...)
		}
	}
	slices.Sort(theirs)
	return slices.Compact(theirs)
}

// carried returns our attributes that move with these of theirs. One that is never sent moves with any.
func (p *pair) carried(theirs []string) []string {
	if !meet(p.written(p.ours.Names(), false), theirs) {
		return nil
	}
	return slices.DeleteFunc(p.ours.Names(), func(name string) bool {
		written := p.written([]string{name}, false)
		return written != nil && !meet(written, theirs)
	})
}

func (l *layer) class(ours string) string {
	if p := l.byOurs[ours]; p != nil {
		return p.theirs.Name
	}
	return ours
}

func (l *layer) PublishObjectClass(class string, attributes []string) error {
	if p := l.byOurs[class]; p != nil {
		attributes = p.written(attributes, true)
	}
	return l.Federate.PublishObjectClass(l.class(class), attributes)
}

func (l *layer) SubscribeObjectClass(class string, attributes []string) error {
	if p := l.byOurs[class]; p != nil {
		attributes = p.read(attributes)
	}
	return l.Federate.SubscribeObjectClass(l.class(class), attributes)
}

func (l *layer) PublishInteractionClass(class string) error {
	return l.Federate.PublishInteractionClass(l.class(class))
}

func (l *layer) SubscribeInteractionClass(class string) error {
	return l.Federate.SubscribeInteractionClass(l.class(class))
}

func (l *layer) UnsubscribeInteractionClass(class string) error {
	return l.Federate.UnsubscribeInteractionClass(l.class(class))
}

func (l *layer) RegisterObject(class, name string) error {
	err := l.Federate.RegisterObject(l.class(class), name)
	if p := l.byOurs[class]; p != nil && err == nil {
		l.serials[name] = cmp.Or(l.serials[name], len(l.serials)+1)
		o := l.add(p, name)
		o.registered, o.our[serial] = true, float64(l.serials[name])
	}
	return err
}

func (l *layer) DeleteObject(name string, tag []byte, at hla.Time) error {
	err := l.Federate.DeleteObject(name, tag, at)
	if err == nil {
		delete(l.objects, name)
	}
	return err
}

func (l *layer) UpdateAttributes(name string, values hla.Values, tag []byte, at hla.Time) (err error) {
	if o := l.objects[name]; o != nil {
		values, err = l.convert(o.ours, o.send, o.our, values, o.registered && !o.announced)
		if o.announced = true; err != nil || len(values) == 0 {
			return err
		}
		o.sight(values, momentOf(at, nil, ""))
	}
	return l.Federate.UpdateAttributes(name, values, tag, at)
}

func (l *layer) SendInteraction(class string, values hla.Values, tag []byte, at hla.Time) (err error) {
	if p := l.byOurs[class]; p != nil {
		if values, err = l.convert(p.ours, p.send, newObject(p, "").our, values, true); err != nil {
			return err
		}
	}
	return l.Federate.SendInteraction(l.class(class), values, tag, at)
}

func (l *layer) moving(name string, attributes []string) []string {
	if o := l.objects[name]; o != nil {
		return o.written(attributes, false)
	}
	return attributes
}

func (l *layer) Offer(name string, attributes []string) error {
	return l.Federate.Offer(name, l.moving(name, attributes))
}

func (l *layer) CancelOffer(name string, attributes []string) error {
	return l.Federate.CancelOffer(name, l.moving(name, attributes))
}

func (l *layer) ConfirmDivestiture(name string, attributes []string) error {
	return l.Federate.ConfirmDivestiture(name, l.moving(name, attributes))
}

func (l *layer) Divest(name string, attributes []string) error {
	return l.Federate.Divest(name, l.moving(name, attributes))
}

func (l *layer) Acquire(name string, attributes []string) error {
	return l.Federate.Acquire(name, l.moving(name, attributes))
}

func (l *layer) Poll() (hla.Callback, bool) {
	for {
		if cb, ok := l.Federate.Poll(); !ok || l.translate(&cb) {
			if cb.Class == fom.EncounterDetected {
				l.completeRequest(&cb)
			}
			return cb, ok
		}
	}
}

// translate reports whether anything is left for the federate.
func (l *layer) translate(cb *hla.Callback) bool {
	o, p := l.objects[cb.Object], l.byTheirs[cb.Class]
	switch {
	case p != nil && cb.Kind == hla.Discovered:
		cb.Class = l.add(p, cb.Object).ours.Name
	case p != nil:
		cb.Class, cb.Values = p.ours.Name, l.received(newObject(p, ""), cb)
	case o == nil:
	case cb.Kind == hla.Removed:
		delete(l.objects, cb.Object)
	case cb.Kind == hla.Reflected:
		o.sight(cb.Values, momentOf(cb.Time, cb.Tag, cb.Producer))
		cb.Values = l.received(o, cb)
		_, _ = l.convert(o.ours, o.send, o.our, cb.Values, false) // only to bring our state up to date
		return len(cb.Values) > 0
	default:
		if cb.Kind == hla.UpdateRequested && o.registered {
			values, _ := l.apply(o.send, o.our, func(r *rule) bool { return len(r.reads) == 0 && slices.Contains(cb.Attributes, r.target.Name) })
			if err := l.Federate.UpdateAttributes(cb.Object, values, nil, hla.Unstamped); err != nil {
				*cb = hla.Callback{Kind: hla.Refused, Err: err}
				return true
			}
		}
		cb.Attributes = o.carried(cb.Attributes)
		return len(cb.Attributes) > 0
	}
	return true
}

func (l *layer) received(o *object, cb *hla.Callback) hla.Values {
	values, err := l.convert(o.theirs, o.receive, o.their, cb.Values, true)
	if err != nil && !l.warned[o.theirs.Name] && l.Warn != nil {
		l.warned[o.theirs.Name] = true
		l.Warn("a value from the federate " + cb.Producer + " is left out: " + err.Error())
	}
	return values
}
