package framing

// Misfit looks through rejected bytes for frames that are good but for their size, and returns that size, or 0.
func (f Format) Misfit(rejected []byte) int {
	if f.Text() || f.Framing == "fixed" && !f.Checked() {
		return 0
	}
	needed := 2 // frames of one size, where one could be chance
	if f.checksum().size > 1 {
		needed = 1
	}
	expected, d := f.Size, NewDecoder(f)
	for size := 1; size < len(rejected); size++ {
		d.format.Size = size
		d.Filled(copy(d.Space(), rejected))
		found := 0
		for d.Next() != nil {
			found++
		}
		// Trying every size at every place finds a short checksum by chance, but only in a small part of the bytes.
		if d.Abandon(); size != expected && found >= needed && 3*found*f.WireSize(size) >= len(rejected) {
			return size
		}
	}
	return 0
}
