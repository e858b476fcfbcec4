package embedded

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// A reservation is the state of an object's name in a served federation.
type reservation struct {
	holder *federate // nil once it has released the name, or resigned
	handle string    // of the object that has the name, if one has
	spent  bool      // its object is deleted: the holder may use it again, or another reserve it
}

func (fed *federation) nameOf(o *object) string {
	if fed.served {
		return served.Name(o.name)
	}
	return o.name
}

func (fed *federation) newHandle(name string) string {
	fed.serial++
	return served.Handle(name, strconv.Itoa(fed.serial))
}

// ReserveNames reserves all of the names or, if it returns any as taken, none.
func (f *federate) ReserveNames(names []string) (taken []string, err error) {
	err = f.service(func() error {
		for _, name := range names {
			if name == "" || strings.HasPrefix(name, "HLA") {
				return raise("IllegalName", "%q: a name may not be empty, or begin with HLA", name)
			}
			if r := f.fed.reserved[name]; r.handle != "" || r.holder != nil && r.holder != f && !r.spent {
				taken = append(taken, name)
			}
		}
		for i := 0; i < len(names) && taken == nil; i++ {
			f.fed.reserved[names[i]] = reservation{holder: f}
		}
		return nil
	})
	return taken, err
}

func (f *federate) ReleaseNames(names []string) error {
	return f.service(func() error {
		for _, name := range names {
			if f.fed.reserved[name].holder != f {
				return raise("ObjectInstanceNameNotReserved", "%s", name)
			}
		}
		for _, name := range names {
			f.fed.unreserve(name)
		}
		return nil
	})
}

func (fed *federation) unreserve(name string) {
	if r := fed.reserved[name]; r.handle == "" {
		delete(fed.reserved, name)
	} else {
		fed.reserved[name] = reservation{handle: r.handle}
	}
}

// freeName follows an object's deletion.
func (fed *federation) freeName(o *object) {
	name := fed.nameOf(o)
	if holder := fed.reserved[name].holder; holder == nil {
		delete(fed.reserved, name)
	} else {
		fed.reserved[name] = reservation{holder: holder, spent: true}
	}
}

// RegisterReserved registers an object under a name that f has reserved or, given none,
// under one of the RTI's. It gives each set of attributes its own set of regions.
func (f *federate) RegisterReserved(className string, given *string, attributes, regions [][]string) (handle string, err error) {
	err = f.onClass(className, slices.Concat(attributes...), func(class *hla.Class) error {
		name := "HLAobject" + strconv.Itoa(f.fed.serial+1)
		if given != nil {
			name = *given
		}
		r := f.fed.reserved[name]
		switch {
		case r.handle != "":
			return raise("ObjectInstanceNameInUse", "%s", name)
		case given != nil && r.holder != f:
			return raise("ObjectInstanceNameNotReserved", "%s", name)
		}
		handle = f.fed.newHandle(name)
		err := f.register(class, handle, attributes, regions)
		if err == nil {
			f.fed.reserved[name] = reservation{holder: r.holder, handle: handle}
		}
		return err
	})
	return handle, err
}

// ObjectHandle returns that of an object that f knows.
func (f *federate) ObjectHandle(name string) (handle string, err error) {
	err = f.anyTime(func() error {
		if handle = f.fed.reserved[name].handle; f.known[f.fed.named[handle]] == nil {
			return raise(hla.ErrUnknown, "%s", name)
		}
		return nil
	})
	return handle, err
}

// A lingering object is deleted, but its removal has yet to reach a federate. Callbacks name
// their object, so those about later objects of that name wait for the removal.
type lingering struct {
	object *object
	later  []message
}

func (f *federate) linger(o *object) {
	if f.known[o] != nil && f.lingering[o.name] == nil {
		if f.lingering == nil {
			f.lingering = map[string]*lingering{}
		}
		f.lingering[o.name] = &lingering{object: o}
	}
}

func (f *federate) notifyAbout(o *object, cb hla.Callback) {
	l := f.lingering[o.name]
	if l == nil {
		f.notify(cb)
		return
	}
	if l.object != o {
		l.later = append(l.later, message{cb, o})
		return
	}
	if heir := f.fed.named[o.name]; heir == nil || heir.producer != f.name { // else f means its own by the name
		f.notify(cb)
	}
	if cb.Kind != hla.Removed {
		return
	}
	delete(f.lingering, o.name)
	for _, m := range l.later {
		if m.Kind == hla.Discovered && m.object.deleted && f.lingering[o.name] == nil {
			f.lingering[o.name] = &lingering{object: m.object}
		}
		f.notifyAbout(m.object, m.Callback)
	}
}
