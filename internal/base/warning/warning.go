// Package warning is how a command says that a result needs a second look.
package warning

import (
	"sync"
)

// A Warning is one such thing. Scripts may rely on its code, which the manual lists.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// A List collects a command's warnings. It is safe for concurrent use, and its zero value is ready.
type List struct {
	mu   sync.Mutex
	all  []Warning
	seen map[Warning]bool
}

// Add adds a warning, unless the list has the very same, and reports whether it did.
func (l *List) Add(w Warning) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.seen[w] {
		return false
	}
	if l.seen == nil {
		l.seen = map[Warning]bool{}
	}
	l.seen[w], l.all = true, append(l.all, w)
	return true
}

// All returns the warnings in their order. It is never nil, so JSON has a list.
func (l *List) All() []Warning {
	l.mu.Lock()
	defer l.mu.Unlock()
	return append([]Warning{}, l.all...)
}
