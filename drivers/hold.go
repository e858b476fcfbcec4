package drivers

// Hold repeats the last frame to each device that has answered it, under a new
// sequence. A loop that is frozen calls it often, so that no device goes safe.
func (b *Bank) Hold() error {
	t := now()
	for _, c := range b.channels {
		if err := c.read(t); err != nil {
			return err
		}
		if c.sent >= c.first && (!c.awaited() || len(c.Receive) == 0) && t-c.lastSend >= max(c.Every, c.wire) {
			c.first++ // the new sequence stands for the same frame
			if err := c.write(int64(c.sent+1-c.first) * c.period); err != nil {
				return err
			}
		} else if c.awaited() && t-c.lastSend > c.Timeout/4 { // the frame may be lost, and no other follows
			if err := c.transmit(t); err != nil {
				return err
			}
		}
	}
	return nil
}
