package fedpro

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/tidelock/tidelock/hla"
)

// Apart from the transports', each handle that the server gives out is the thing's name, so it keeps no table of them.
func asName(handle []byte) string { return cmp.Or(string(handle), "?") }

// Services whose arguments are a handle and a set of attributes, or a handle alone.
var (
	attributeServices = map[number]func(member, string, []string) error{
		doPublishObjectClass: member.PublishObjectClass, doSubscribeObjectClass: member.SubscribeObjectClass,
		doSubscribeObjectClassPassively: member.SubscribeObjectClass, doRequestUpdate: member.RequestUpdate,
		doRequestClassUpdate: member.RequestClassUpdate, doDivest: member.Divest, doOffer: member.Offer,
		doConfirmDivestiture: member.ConfirmDivestiture, doAcquire: member.Acquire, doCancelOffer: member.CancelOffer,
		doUnsubscribeInteractionClassIn: member.UnsubscribeInteractionClassIn, // whose set is of regions
	}
	classServices = map[number]func(member, string) error{
		doUnpublishObjectClass: member.UnpublishObjectClass, doUnsubscribeObjectClass: member.UnsubscribeObjectClass,
		doPublishInteractionClass: member.PublishInteractionClass, doUnpublishInteractionClass: member.UnpublishInteractionClass,
		doSubscribeInteractionClass: member.SubscribeInteractionClass, doSubscribeInteractionClassPassively: member.SubscribeInteractionClass,
		doUnsubscribeInteractionClass: member.UnsubscribeInteractionClass,
	}
	// regionServices take a handle, and pairs of attributes and regions.
	regionServices = map[number]func(member, string, []string, []string) error{
		doAssociate: member.Associate, doUnassociate: member.Unassociate,
		doSubscribeObjectClassIn: member.SubscribeObjectClassIn, doUnsubscribeObjectClassIn: member.UnsubscribeObjectClassIn,
	}
	// timeFields says which argument of a service is a time.
	timeFields = map[number]number{
		doUpdateWithTime: 4, doSendInteractionWithTime: 4, doDeleteObjectWithTime: 3, doSendInteractionWithTimeIn: 5, doTimeAdvance: 1, doNextMessage: 1,
	}
)

// serve runs a service of a joined federate.
func (f *membership) serve(service number, m message) (message, error) {
	at, kind := hla.Unstamped, f.execution.kind
	if field, ok := timeFields[service]; ok {
		if at = m.time(field, kind); at == hla.Unstamped {
			return nil, raise(hla.ErrInvalidTime, "not a time of the type %s, from zero on", kind)
		}
	}
	switch service {
	case doUpdate, doUpdateWithTime:
		return nil, f.UpdateAttributes(m.handle(1), m.values(2, asName), m.get(3), at)
	case doSendInteraction, doSendInteractionWithTime:
		return nil, f.SendInteraction(m.handle(1), m.values(2, asName), m.get(3), at)
	case doSendInteractionIn, doSendInteractionWithTimeIn:
		return nil, f.SendInteractionIn(m.handle(1), m.values(2, asName), m.handles(3), m.get(4), at)
	case doDeleteObject, doDeleteObjectWithTime:
		return nil, f.DeleteObject(m.handle(1), m.get(2), at)
	case doTimeAdvance:
		return nil, f.TimeAdvanceRequest(at)
	case doNextMessage:
		return nil, f.NextMessageRequest(at)
	case doEnableRegulation:
		return nil, f.EnableTimeRegulation(m.time(1, kind))
	case doDisableRegulation:
		return nil, f.DisableTimeRegulation()
	case doEnableConstrained:
		return nil, f.EnableTimeConstrained()
	case doDisableConstrained:
		return nil, f.DisableTimeConstrained()
	case doEnableAsynchronous:
		return nil, f.EnableAsynchronousDelivery()
	case doQueryGALT:
		galt, defined, err := f.QueryGALT()
		return message{}.with(1, message{}.withBool(1, defined).withTime(2, kind, galt)), err
	case doQueryTime:
		now, _ := f.Clock()
		return message{}.withTime(1, kind, now), nil
	case doQueryLookahead:
		if _, lookahead := f.Clock(); lookahead > 0 {
			return message{}.withTime(1, kind, lookahead), nil
		}
		return nil, raise("TimeRegulationIsNotEnabled", "%s", f.name)
	case doRegisterSyncPoint, doRegisterSyncPointWithSet:
		return nil, f.RegisterSyncPoint(m.text(1), m.get(2), m.handles(3))
	case doAchieveSyncPoint:
		return nil, f.AchieveSyncPoint(m.text(1))
	case doReserveName, doRegisterObject, doRegisterObjectWithName, doRegisterObjectIn, doRegisterObjectWithNameIn:
		return f.register(service, m)
	case doAcquireIfAvailable, doDivestIfWanted, doCancelAcquisition, doQueryOwnership, doIsOwned:
		return f.ownership(service, m)
	case doSubscribeInteractionClassIn:
		return nil, f.SubscribeInteractionClassIn(m.handle(1), m.handles(3))
	case doCreateRegion, doCommitRegions, doDeleteRegion, doGetRegionDimensions, doGetRangeBounds, doSetRangeBounds:
		return f.region(service, m)
	}
	if do := attributeServices[service]; do != nil {
		return nil, do(f.member, m.handle(1), m.handles(2))
	}
	if do := classServices[service]; do != nil {
		return nil, do(f.member, m.handle(1))
	}
	if do := regionServices[service]; do != nil {
		var err error
		for pair := range m.get(2).each(1) {
			err = cmp.Or(err, do(f.member, m.handle(1), pair.handles(1), pair.handles(2)))
		}
		return nil, err
	}
	return f.support(service, m)
}

func (f *membership) register(service number, m message) (message, error) {
	var name string
	switch service {
	case doReserveName:
		ok, err := f.ReserveName(m.text(1))
		f.session.callBack(map[bool]number{true: onNameReserved, false: onNameRefused}[ok], message{}.withText(1, m.text(1)))
		return nil, err
	case doRegisterObjectWithName:
		return message{}.withHandle(1, m.text(2)), f.RegisterObject(m.handle(1), m.text(2))
	case doRegisterObjectWithNameIn:
		name = m.text(3)
	default:
		name = fmt.Sprintf("HLAobject%d", f.session.server.objects.Inc())
	}
	var attributes, regions [][]string
	for pair := range m.get(2).each(1) {
		attributes, regions = append(attributes, pair.handles(1)), append(regions, pair.handles(2))
	}
	return message{}.withHandle(1, name), f.RegisterObjectInEach(m.handle(1), name, attributes, regions)
}

func (f *membership) ownership(service number, m message) (message, error) {
	object, attributes := m.handle(1), m.handles(2)
	about := func(attributes ...string) message { return message{}.withHandle(1, object).withHandles(2, attributes) }
	switch service {
	case doAcquireIfAvailable:
		unavailable, err := f.AcquireIfAvailable(object, attributes)
		if unavailable != nil {
			f.session.callBack(onUnavailable, about(unavailable...))
		}
		return nil, err
	case doDivestIfWanted:
		wanted, err := f.DivestIfWanted(object, attributes)
		return message{}.withHandles(1, wanted), err
	case doCancelAcquisition:
		err := f.CancelAcquisition(object, attributes)
		if err == nil {
			f.session.callBack(onAcquisitionCancelled, about(attributes...))
		}
		return nil, err
	case doIsOwned:
		owner, err := f.Owner(object, m.handle(2))
		return message{}.withBool(1, owner == f.name), err
	}
	for _, a := range attributes {
		switch owner, err := f.Owner(object, a); {
		case err != nil:
			return nil, err
		case owner == "":
			f.session.callBack(onNotOwned, about(a))
		default:
			f.session.callBack(onOwnerIs, about(a).withHandle(3, owner))
		}
	}
	return nil, nil
}

func (f *membership) region(service number, m message) (result message, err error) {
	name := m.handle(1)
	ranges, exists := f.regions[name]
	i := slices.IndexFunc(ranges, func(r hla.Range) bool { return r.Dimension == m.handle(2) })
	switch {
	case service == doCreateRegion:
		f.serial++
		name, ranges = strconv.Itoa(f.serial), nil
		for _, d := range m.handles(1) {
			if _, ok := f.Model().Dimensions[d]; !ok {
				return nil, raise("InvalidDimensionHandle", "%s", d)
			}
			ranges = append(ranges, hla.Range{Dimension: d})
		}
		f.regions[name] = ranges
		return result.withHandle(1, name), nil
	case service == doCommitRegions:
		for _, name := range m.handles(1) {
			err = cmp.Or(err, f.SetRegion(name, f.regions[name]))
		}
	case !exists:
		err = raise(errRegion, "%s", name)
	case service == doDeleteRegion:
		if err = f.DeleteRegion(name); err == nil || errors.Is(err, errRegion) { // it was never committed
			delete(f.regions, name)
			return nil, nil
		}
	case service == doGetRegionDimensions:
		for _, r := range ranges {
			result = result.withHandle(1, r.Dimension)
		}
		return message{}.with(1, result), nil
	case i < 0:
		err = raise("RegionDoesNotContainSpecifiedDimension", "%s", m.handle(2))
	case service == doGetRangeBounds:
		return result.with(1, bounds(ranges[i])), nil
	default:
		lower, upper, bound := m.get(3).int(1), m.get(3).int(2), f.Model().Dimensions[ranges[i].Dimension]
		if lower >= upper || upper > uint64(bound) {
			return nil, raise("InvalidRangeBound", "[%d, %d) is no range of %s, which ends at %d", lower, upper, ranges[i].Dimension, bound)
		}
		ranges[i].Lower, ranges[i].Upper = uint32(lower), uint32(upper)
	}
	return nil, err
}

// support runs the services that turn names into handles and back.
func (f *membership) support(service number, m message) (message, error) {
	model, name, found := f.Model(), m.text(1), false
	switch service {
	case doGetFederateName, doGetObjectClassName, doGetObjectName, doGetInteractionClassName, doGetDimensionName:
		return message{}.withText(1, m.handle(1)), nil
	case doGetAttributeName, doGetParameterName:
		return message{}.withText(1, m.handle(2)), nil
	case doGetDimensionBound:
		return message{}.withInt(1, uint64(model.Dimensions[m.handle(1)])), nil
	case doGetKnownClass:
		class, err := f.KnownClass(m.handle(1))
		return message{}.withHandle(1, class), err
	case doGetObjectHandle:
		_, err := f.KnownClass(name)
		return message{}.withHandle(1, name), err
	case doGetFederateHandle:
		found = f.session.server.member(f.execution.name, name) != nil
	case doGetObjectClassHandle, doGetInteractionClassHandle:
		class := cmp.Or(model.Objects[name], model.Objects["HLAobjectRoot."+name])
		if service == doGetInteractionClassHandle {
			class = cmp.Or(model.Interactions[name], model.Interactions["HLAinteractionRoot."+name])
		}
		if found = class != nil; found {
			name = class.Name
		}
	case doGetAttributeHandle:
		name, found = m.text(2), model.Objects[m.handle(1)].Member(m.text(2)) != nil
	case doGetParameterHandle:
		name, found = m.text(2), model.Interactions[m.handle(1)].Member(m.text(2)) != nil
	case doGetTransportationHandle:
		if handle, ok := map[string]string{"HLAreliable": reliable, "HLAbestEffort": bestEffort}[name]; ok {
			name, found = handle, true
		}
	case doGetTransportationName:
		return message{}.withText(1, map[string]string{reliable: "HLAreliable", bestEffort: "HLAbestEffort"}[m.handle(1)]), nil
	case doGetDimensionHandle:
		_, found = model.Dimensions[name]
	default:
		return nil, raise(errInternal, "Tidelock's RTI does not have this service (number %d of a CallRequest)", service)
	}
	if !found {
		return nil, raise("NameNotFound", "%s", name)
	}
	return message{}.withHandle(1, name), nil
}
