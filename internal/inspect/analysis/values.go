package analysis

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// objectModel returns the FOM that the log's values follow. One that cannot be read has no classes.
func (s *Story) objectModel() *hla.Model {
	if s.model == nil {
		modules := s.modules
		if modules == nil {
			modules = []hla.Module{federation.Builtin}
		}
		if s.model, _ = hla.Merge(modules...); s.model == nil {
			s.model = &hla.Model{}
		}
	}
	return s.model
}

// decode gives a value as the model reads it, in a form that JSON can hold, or nil.
func (s *Story) decode(class, name string, data []byte) any {
	model := s.objectModel()
	member := cmp.Or(model.Objects[class], model.Interactions[class]).Member(name)
	if member == nil {
		return nil
	}
	value, _ := model.Decode(member.DataType, data) // the recorder has reported it
	return plainValue(value)
}

func plainValue(value any) any {
	switch v := value.(type) {
	case float64:
		if v-v != 0 {
			return strconv.FormatFloat(v, 'g', -1, 64)
		}
	case []byte:
		return hex.EncodeToString(v)
	case []any:
		for i := range v {
			v[i] = plainValue(v[i])
		}
	case map[string]any:
		for name := range v {
			v[name] = plainValue(v[name])
		}
	}
	return value
}

func asJSON(v any) string {
	var text strings.Builder
	e := json.NewEncoder(&text)
	e.SetEscapeHTML(false)
	_ = e.Encode(v) // callers pass what JSON can hold
	return strings.TrimSpace(text.String())
}

// timeOf returns a message's time in the federation. Until its first timestamp a recording
// goes by the wall clock, which must not put the first values after those that replace them.
func (s *Story) timeOf(m *runlog.Message) time.Duration {
	if m.Stamp != nil {
		return *m.Stamp
	}
	if first := s.firstStamped; first != nil && m.Wall <= first.Wall {
		return min(m.Now, *first.Stamp)
	}
	return m.Now
}

func cell(value any) any {
	switch v := value.(type) {
	case nil, string, int64, []byte:
		return value
	case float64:
		if math.IsNaN(v) {
			return nil
		}
		return value
	case time.Duration:
		return v.Seconds()
	case int:
		return int64(v)
	case uint32:
		return int64(v)
	case uint64:
		if v <= math.MaxInt64 {
			return int64(v)
		}
	case bool:
		if v {
			return int64(1)
		}
		return int64(0)
	case *float64:
		if v != nil {
			return *v
		}
	}
	if text := asJSON(value); text != "null" {
		return text
	}
	return nil
}

func orNull(text string) any {
	if text == "" {
		return nil
	}
	return text
}
