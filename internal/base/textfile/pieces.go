package textfile

import "slices"

// TakeKeyAfter removes the entry that follows another in a mapping, if it has no value, and returns its key.
// Within braces, that is what YAML makes of the rest of a text with a comma in it.
func (n *Node) TakeKeyAfter(entry *Node) (key string, found bool) {
	next := slices.Index(n.children, entry) + 1
	if next == 0 || next == len(n.children) || n.children[next].Given() {
		return "", false
	}
	key = n.children[next].key
	n.children = slices.Concat(n.children[:next], n.children[next+1:])
	return key, true
}
