package federation

import "github.com/tidelock/tidelock/hla"

// The services of hla.Federate, each under the member's lock.

func (m *member) PublishObjectClass(class string, attributes []string) error {
	return m.do(func() error { return m.rti.PublishObjectClass(class, attributes) })
}

func (m *member) SubscribeObjectClass(class string, attributes []string) error {
	return m.do(func() error { return m.rti.SubscribeObjectClass(class, attributes) })
}

func (m *member) PublishInteractionClass(class string) error {
	return m.do(func() error { return m.rti.PublishInteractionClass(class) })
}

func (m *member) SubscribeInteractionClass(class string) error {
	return m.do(func() error { return m.rti.SubscribeInteractionClass(class) })
}

func (m *member) UnsubscribeObjectClass(class string) error {
	return m.do(func() error { return m.rti.UnsubscribeObjectClass(class) })
}

func (m *member) UnsubscribeInteractionClass(class string) error {
	return m.do(func() error { return m.rti.UnsubscribeInteractionClass(class) })
}

func (m *member) RegisterSyncPoint(label string, tag []byte, federates []string) error {
	return m.do(func() error { return m.rti.RegisterSyncPoint(label, tag, federates) })
}

func (m *member) AchieveSyncPoint(label string) error {
	return m.do(func() error { return m.rti.AchieveSyncPoint(label) })
}

func (m *member) RegisterObject(class, object string) error {
	return m.do(func() error {
		m.registered[object] = true
		return m.rti.RegisterObject(class, object)
	})
}

func (m *member) UpdateAttributes(object string, values hla.Values, tag []byte, at hla.Time) error {
	return m.do(func() error { return m.rti.UpdateAttributes(object, values, tag, at) })
}

func (m *member) RequestUpdate(object string, attributes []string) error {
	return m.do(func() error { return m.rti.RequestUpdate(object, attributes) })
}

func (m *member) RequestClassUpdate(class string, attributes []string) error {
	return m.do(func() error { return m.rti.RequestClassUpdate(class, attributes) })
}

func (m *member) DeleteObject(object string, tag []byte, at hla.Time) error {
	return m.do(func() error {
		delete(m.registered, object)
		return m.rti.DeleteObject(object, tag, at)
	})
}

func (m *member) SendInteraction(class string, values hla.Values, tag []byte, at hla.Time) error {
	return m.do(func() error { return m.rti.SendInteraction(class, values, tag, at) })
}

func (m *member) Offer(object string, attributes []string) error {
	return m.do(func() error { return m.rti.Offer(object, attributes) })
}

func (m *member) CancelOffer(object string, attributes []string) error {
	return m.do(func() error { return m.rti.CancelOffer(object, attributes) })
}

func (m *member) ConfirmDivestiture(object string, attributes []string) error {
	return m.do(func() error {
		m.move(object, m.registered[object])
		return m.rti.ConfirmDivestiture(object, attributes)
	})
}

func (m *member) Divest(object string, attributes []string) error {
	return m.do(func() error {
		m.move(object, m.registered[object])
		return m.rti.Divest(object, attributes)
	})
}

func (m *member) Acquire(object string, attributes []string) error {
	return m.do(func() error { return m.rti.Acquire(object, attributes) })
}

func (m *member) EnableTimeRegulation(lookahead hla.Time) error {
	return m.ask(func() error { return m.rti.EnableTimeRegulation(lookahead) })
}

func (m *member) DisableTimeRegulation() error {
	return m.do(m.rti.DisableTimeRegulation)
}

func (m *member) EnableTimeConstrained() error {
	return m.ask(m.rti.EnableTimeConstrained)
}

func (m *member) EnableAsynchronousDelivery() error {
	return m.do(m.rti.EnableAsynchronousDelivery)
}

func (m *member) TimeAdvanceRequest(to hla.Time) error {
	return m.requestAdvance(func() error { return m.rti.TimeAdvanceRequest(to) })
}

func (m *member) NextMessageRequest(to hla.Time) error {
	return m.requestAdvance(func() error { return m.rti.NextMessageRequest(to) })
}

func (m *member) SetRegion(region string, ranges []hla.Range) error {
	return m.do(func() error { return m.rti.SetRegion(region, ranges) })
}

func (m *member) DeleteRegion(region string) error {
	return m.do(func() error { return m.rti.DeleteRegion(region) })
}

func (m *member) SubscribeObjectClassIn(class string, attributes, regions []string) error {
	return m.do(func() error { return m.rti.SubscribeObjectClassIn(class, attributes, regions) })
}

func (m *member) UnsubscribeObjectClassIn(class string, attributes, regions []string) error {
	return m.do(func() error { return m.rti.UnsubscribeObjectClassIn(class, attributes, regions) })
}

func (m *member) SubscribeInteractionClassIn(class string, regions []string) error {
	return m.do(func() error { return m.rti.SubscribeInteractionClassIn(class, regions) })
}

func (m *member) UnsubscribeInteractionClassIn(class string, regions []string) error {
	return m.do(func() error { return m.rti.UnsubscribeInteractionClassIn(class, regions) })
}

func (m *member) RegisterObjectIn(class, object string, attributes, regions []string) error {
	return m.do(func() error { return m.rti.RegisterObjectIn(class, object, attributes, regions) })
}

func (m *member) Associate(object string, attributes, regions []string) error {
	return m.do(func() error { return m.rti.Associate(object, attributes, regions) })
}

func (m *member) Unassociate(object string, attributes, regions []string) error {
	return m.do(func() error { return m.rti.Unassociate(object, attributes, regions) })
}

func (m *member) SendInteractionIn(class string, values hla.Values, regions []string, tag []byte, at hla.Time) error {
	return m.do(func() error { return m.rti.SendInteractionIn(class, values, regions, tag, at) })
}
