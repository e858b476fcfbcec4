package drivers

// Hold repeats the last frame to each device that has answered it, under a new
// sequence. A loop that is frozen calls it often, so that no device goes safe.
func (b *Bank) Hold() error {
	for _, c := range b.channels {
		if err := c.protocol.hold(); err != nil {
			b.failed = true
			return err
		}
	}
	return nil
}

func (c *channel) hold() error {
	t := now()
	if err := c.read(t); err != nil || c.sent < c.first || c.lost > 0 || t-c.lastSend < min(max(c.Every, c.wire, checkEvery), c.Timeout/4) {
		return err
	}
	if !c.awaited() {
		c.first++ // the new sequence stands for the same frame
		return c.write(int64(c.sent+1-c.first) * c.period)
	}
	if t-c.lastSend > c.patience() { // the frame may be lost, and no other follows
		return c.transmit(t)
	}
	return nil
}
