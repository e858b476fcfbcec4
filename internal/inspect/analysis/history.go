package analysis

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"maps"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/store/runlog"
)

// messages passes on what federates did, with its object's class filled in.
func (f *filler) messages(see func(*runlog.Message)) error {
	classes := map[string]string{}
	return rows(runlog.TopicFederation, func(m runlog.Message, _ emitter) {
		if m.What == runlog.Registered {
			classes[m.Object] = m.Class
		}
		m.Class = cmp.Or(m.Class, classes[m.Object])
		see(&m)
	})(f)
}

func names[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

func (f *filler) objects() error {
	var list [][]any
	present := map[string][]any{}
	err := f.messages(func(m *runlog.Message) {
		if m.What == runlog.Registered {
			present[m.Object] = []any{m.Object, m.Class, m.Federate, f.timeOf(m), nil}
			list = append(list, present[m.Object])
		} else if row := present[m.Object]; row != nil && m.What == runlog.Deleted {
			row[4] = f.timeOf(m)
		}
	})
	for _, row := range list {
		f.emit(row...)
	}
	return err
}

func (f *filler) updates() error {
	return f.messages(func(m *runlog.Message) {
		if m.What != runlog.Updated {
			return
		}
		for _, name := range names(m.Values) {
			raw := append([]byte{}, m.Values[name]...)
			f.emit(f.timeOf(m), m.Federate, m.Object, m.Class, name, f.decode(m.Class, name, raw), raw)
		}
	})
}

// A change is an attribute's value, from a time on.
type change struct {
	from                               time.Duration
	federate, object, class, attribute string
	raw                                []byte
}

// history passes on each change once its end is known. That of a value which still holds is Latest.
func (f *filler) history(see func(c change, until time.Duration)) error {
	current := map[string]map[string]change{}
	end := func(object string, at time.Duration) {
		for _, name := range names(current[object]) {
			see(current[object][name], max(at, current[object][name].from))
		}
		delete(current, object)
	}
	err := f.messages(func(m *runlog.Message) {
		if m.What == runlog.Deleted {
			end(m.Object, f.timeOf(m))
		}
		if m.What != runlog.Updated {
			return
		}
		if current[m.Object] == nil {
			current[m.Object] = map[string]change{}
		}
		for _, name := range names(m.Values) {
			old, had := current[m.Object][name]
			if had && bytes.Equal(old.raw, m.Values[name]) {
				continue
			}
			at := max(f.timeOf(m), old.from) // a value never takes effect before the one that it replaces
			if had {
				see(old, at)
			}
			current[m.Object][name] = change{at, m.Federate, m.Object, m.Class, name, append([]byte{}, m.Values[name]...)}
		}
	})
	for _, object := range names(current) {
		end(object, Latest)
	}
	return err
}

func (f *filler) changes() error {
	return f.history(func(c change, until time.Duration) {
		var end any
		if until != Latest {
			end = until
		}
		f.emit(c.from, end, c.federate, c.object, c.class, c.attribute, f.decode(c.class, c.attribute, c.raw), c.raw)
	})
}

func (f *filler) interactionRows() error {
	return f.messages(func(m *runlog.Message) {
		if m.What != runlog.Sent {
			return
		}
		parameters, raw := map[string]any{}, map[string]string{}
		for name, data := range m.Values {
			parameters[name], raw[name] = f.decode(m.Class, name, data), hex.EncodeToString(data)
		}
		f.emit(orNull(m.ID), f.timeOf(m), m.Federate, m.Class, parameters, append([]string{}, m.Causes...), raw)
	})
}
