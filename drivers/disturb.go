package drivers

// A disturbance is a fault that a test puts on the frames to a device.
type disturbance struct {
	due, corrupt bool // for this frame
	choice       uint32
	lost         uint64 // how many of the latest frames can have no answer
	excused      int64  // the frame after the last of those
}

// Disturb has the frame that a device is next due to be sent dropped, or sent with one bit flipped, which
// the number chooses. No answer to a frame that is lost so is awaited, and its absence is not suspect.
func (b *Bank) Disturb(device int, corrupt bool, choice uint32) {
	d := &b.channels[device].disturbance
	d.due, d.corrupt, d.choice = true, corrupt && (!d.due || d.corrupt), choice
}

// sendDisturbed takes the place of send.
func (c *channel) sendDisturbed(frame int64) (err error) {
	lost := c.lost + 1
	garbler, canGarble := c.link.(interface{ Garble(uint32) bool })
	switch {
	case !c.corrupt || c.Driver == "modbus": // a slave ignores a request with a bad CRC
		c.sent, c.lastSend = c.sent+1, now()
		if c.sequence.out >= 0 {
			c.out[c.sequence.out] = float64(c.sent & c.sequence.largest)
		}
	case canGarble && garbler.Garble(c.choice):
		err = c.send()
	default:
		return c.sendWithFlippedBit()
	}
	c.lost, c.excused = lost, frame+c.period
	return err
}

// sendWithFlippedBit damages one field's value, for a link with no checksum that could show it.
func (c *channel) sendWithFlippedBit() error {
	for n := range c.Send {
		i := (n + int(c.choice>>8)) % len(c.Send)
		if f, whole := &c.Send[i], c.out[i]; i != c.encounter.out && i != c.sequence.out {
			width := uint32(f.bitCount())
			c.out[i] = f.fromBits((f.bits(whole) ^ 1<<(c.choice%width)) & (1<<width - 1))
			err := c.send()
			c.out[i] = whole
			return err
		}
	}
	return c.send()
}
