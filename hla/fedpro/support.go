package fedpro

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// orders has the names of the values of OrderType.
var orders = []string{"Receive", "TimeStamp"}

// support runs the services that turn names into handles and back.
func (f *membership) support(service number, m message) (message, error) {
	model, name, found := f.Model(), m.text(1), false
	switch service {
	case doGetFederateName, doGetObjectClassName, doGetInteractionClassName, doGetDimensionName:
		return message{}.withText(1, m.handle(1)), nil
	case doGetObjectName:
		return message{}.withText(1, served.Name(m.handle(1))), nil
	case doGetOrderType:
		if i := slices.Index(orders, name); i >= 0 {
			return message{}.withInt(1, uint64(i)), nil
		}
		return nil, raise("InvalidOrderName", "%s", name)
	case doGetOrderName:
		return message{}.withText(1, orders[min(m.int(1), 1)]), nil
	case doGetAttributeName, doGetParameterName:
		return message{}.withText(1, m.handle(2)), nil
	case doGetDimensionBound:
		return message{}.withInt(1, uint64(model.Dimensions[m.handle(1)])), nil
	case doGetKnownClass:
		class, err := f.KnownClass(m.handle(1))
		return message{}.withHandle(1, class), err
	case doGetObjectHandle:
		handle, err := f.ObjectHandle(name)
		return message{}.withHandle(1, handle), err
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
		return nil, raise(errInternal, "Tidelock's RTI does not have the service %s", cmp.Or(lacking[service], fmt.Sprintf("with the number %d, which HLA 4 does not define", service)))
	}
	if !found {
		return nil, raise("NameNotFound", "%s", name)
	}
	return message{}.withHandle(1, name), nil
}

// settable has the switches that a federate can set, by the service that gets each:
// its row in a FOM's table, and the advisory that it turns on, if any.
var settable = map[number]struct {
	row    string
	advice hla.Kind
}{
	doGetClassAdvisory:       {"objectClassRelevanceAdvisory", served.RegistrationOn},
	doGetAttributeAdvisory:   {"attributeRelevanceAdvisory", served.UpdatesOn},
	doGetScopeAdvisory:       {"attributeScopeAdvisory", served.InScope},
	doGetInteractionAdvisory: {"interactionRelevanceAdvisory", served.InteractionsOn},
	doGetConveyRegions:       {row: "conveyRegionDesignatorSets"},
	doGetServiceReporting:    {row: "serviceReporting"},
	doGetExceptionReporting:  {row: "exceptionReporting"},
	doGetReportsToFile:       {row: "sendServiceReportsToFile"},
}

// resignActions has the words of a FOM for the values of ResignAction.
var resignActions = []string{"UnconditionallyDivestAttributes", "DeleteObjects", "CancelPendingOwnershipAcquisitions", "DeleteObjectsThenDivest", "CancelThenDeleteThenDivest", "NoAction"}

// readSwitches gives a new member the settings of the federation's FOM.
func (f *membership) readSwitches(model *hla.Model) {
	f.switches, f.whenLost = map[number]bool{}, resignCancelDeleteThenDivest
	if i := slices.Index(resignActions, model.Switch("automaticResignAction")); i >= 0 {
		f.whenLost = uint64(i)
	}
	for get, s := range settable {
		if model.Switch(s.row) == "true" {
			_ = f.setSwitch(get, true) // it fails only if a save has just begun, and the switch then reads as off
		}
	}
}

func (f *membership) setSwitch(get number, on bool) (err error) {
	if advice := settable[get].advice; advice != "" {
		err = f.WantAdvice(advice, on)
	}
	if err == nil {
		f.switches[get] = on
	}
	return err
}

// switchService gets or sets a switch. Those of the whole federation are off.
func (f *membership) switchService(service number, m message) (message, error) {
	switch {
	case service == doGetResignDirective:
		return message{}.withInt(1, f.whenLost), nil
	case service == doSetResignDirective && m.int(1) > resignNoAction:
		return nil, raise("InvalidResignAction", "%d", m.int(1))
	case service == doSetResignDirective:
		f.whenLost = m.int(1)
		return nil, nil
	case service < doGetAutoProvide && service%2 == 1:
		return nil, f.setSwitch(service-1, m.int(1) != 0)
	}
	return message{}.withBool(1, f.switches[service]), nil
}
