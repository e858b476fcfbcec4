package fedpro

import (
	"cmp"
	"errors"
	"slices"
	"strconv"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// Apart from the transports', each handle that the server gives out is the thing's name or, for an object, begins with it, so it keeps no table of them.
func asName(handle []byte) string { return cmp.Or(string(handle), "?") }

// Services whose arguments are a handle and a set of attributes, or a handle alone.
var (
	attributeServices = map[number]func(member, string, []string) error{
		doPublishObjectClass: member.PublishObjectClass, doSubscribeObjectClass: member.SubscribeObjectClass,
		doSubscribeObjectClassPassively: member.SubscribeObjectClass, doUnpublishAttributes: member.UnpublishAttributes,
		doUnsubscribeAttributes: member.UnsubscribeAttributes, doDivest: member.Divest, doOffer: member.Offer,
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
		doTimeAdvanceAvailable: 1, doNextMessageAvailable: 1, doSendDirectedWithTime: 5, doRequestSaveWithTime: 2,
	}
)

// serve runs a service of a joined federate.
func (f *membership) serve(service number, m message) (message, error) {
	at, kind := hla.Unstamped, f.execution.kind
	scale := served.Scale{Float: kind == floatTime}
	if field, ok := timeFields[service]; ok {
		if at = m.time(field, scale); at == hla.Unstamped {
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
	case doSendDirected, doSendDirectedWithTime:
		return nil, f.SendDirected(m.handle(1), m.handle(2), m.values(3, asName), m.get(4), at)
	case doDeleteObject, doDeleteObjectWithTime:
		return nil, f.DeleteObject(m.handle(1), m.get(2), at)
	case doRequestUpdate:
		return nil, f.RequestUpdateTagged(m.handle(1), m.handles(2), m.get(3))
	case doRequestClassUpdate:
		return nil, f.RequestClassUpdateTagged(m.handle(1), m.handles(2), m.get(3))
	case doTimeAdvance, doTimeAdvanceAvailable, doNextMessage, doNextMessageAvailable:
		return nil, f.RequestAdvance(at, service >= doNextMessage, service == doTimeAdvanceAvailable || service == doNextMessageAvailable)
	case doEnableRegulation:
		return nil, f.EnableTimeRegulation(m.time(1, scale))
	case doModifyLookahead:
		return nil, f.ModifyLookahead(m.time(1, scale))
	case doDisableAsynchronous:
		return nil, f.DisableAsynchronousDelivery()
	case doDisableRegulation:
		return nil, f.DisableTimeRegulation()
	case doEnableConstrained:
		return nil, f.EnableTimeConstrained()
	case doDisableConstrained:
		return nil, f.DisableTimeConstrained()
	case doEnableAsynchronous:
		return nil, f.EnableAsynchronousDelivery()
	case doQueryGALT:
		return timeQuery(f.QueryGALT())
	case doQueryLITS:
		return timeQuery(f.QueryLITS())
	case doQueryTime:
		now, _, _ := f.Clock()
		return message{}.withTime(1, now), nil
	case doQueryLookahead:
		if _, lookahead, regulating := f.Clock(); regulating {
			return message{}.withTime(1, lookahead), nil
		}
		return nil, raise("TimeRegulationIsNotEnabled", "%s", f.name)
	case doRegisterSyncPoint, doRegisterSyncPointWithSet:
		return nil, f.RegisterSyncPoint(m.text(1), m.get(2), m.handles(3))
	case doAchieveSyncPoint:
		return nil, f.AchieveSyncPoint(m.text(1))
	case doRequestSave, doRequestSaveWithTime:
		return nil, f.RequestSave(m.text(1), at)
	case doBeginSave:
		return nil, f.BeginSave()
	case doSaveComplete, doSaveNotComplete:
		return nil, f.CompleteSave(service == doSaveComplete)
	case doRequestRestore:
		return nil, f.RequestRestore(m.text(1))
	case doRestoreComplete, doRestoreNotComplete:
		return nil, f.AnswerRestore(service == doRestoreComplete)
	case doAbortSave, doAbortRestore:
		return nil, f.Abort(service == doAbortRestore)
	}
	if service < doGetFederateHandle || service > doSetRangeBounds {
		defer f.Advise()
	}
	return f.declare(service, m)
}

func timeQuery(t hla.Time, defined bool, err error) (message, error) {
	if !defined {
		t = 0
	}
	return message{}.with(1, message{}.withBool(1, defined).withTime(2, t)), err
}

// declare runs the services that change who has, or wants, what.
func (f *membership) declare(service number, m message) (message, error) {
	switch service {
	case doPublishDirected, doSubscribeDirected, doSubscribeDirectedUniversally:
		return nil, f.DeclareDirected(m.handle(1), m.handles(2), service == doPublishDirected, service == doSubscribeDirectedUniversally)
	case doUnpublishDirected, doUnpublishAllDirected, doUnsubscribeDirected, doUnsubscribeAllDirected:
		return nil, f.WithdrawDirected(m.handle(1), m.handles(2), service <= doUnpublishDirected, service == doUnpublishAllDirected || service == doUnsubscribeAllDirected)
	case doReserveName, doReserveNames, doReleaseName, doReleaseNames:
		return nil, f.reserve(service, m)
	case doRegisterObject, doRegisterObjectWithName, doRegisterObjectIn, doRegisterObjectWithNameIn:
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
	if service >= doGetClassAdvisory && service <= doGetNonRegulatedGrant {
		return f.switchService(service, m)
	}
	return f.support(service, m)
}

func (f *membership) reserve(service number, m message) error {
	names := m.texts(1)
	if service == doReserveName || service == doReleaseName {
		names = []string{m.text(1)}
	}
	if service == doReleaseName || service == doReleaseNames {
		return f.ReleaseNames(names)
	}
	if len(names) == 0 {
		return raise("NameSetWasEmpty", "name at least one")
	}
	taken, err := f.ReserveNames(names)
	if err != nil {
		return err
	}
	callback, arguments := onNameReserved, message{}
	if service == doReserveNames {
		callback = onNamesReserved
	}
	if taken != nil {
		callback++ // its refusal
	}
	for _, name := range names {
		arguments = arguments.withText(1, name)
	}
	f.session.callBack(callback, arguments)
	return nil
}

func (f *membership) register(service number, m message) (message, error) {
	var name *string
	var attributes, regions [][]string
	switch service {
	case doRegisterObjectWithName:
		name = new(m.text(2))
	case doRegisterObjectWithNameIn:
		name = new(m.text(3))
		fallthrough
	default:
		for pair := range m.get(2).each(1) {
			attributes, regions = append(attributes, pair.handles(1)), append(regions, pair.handles(2))
		}
	}
	handle, err := f.RegisterReserved(m.handle(1), name, attributes, regions)
	return message{}.withHandle(1, handle), err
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
