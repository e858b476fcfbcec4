package embedded

import (
	"cmp"
	"slices"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

const rtiVersion = "Tidelock"

// Serve readies a federate that has just joined for a server: see the fields of
// a federation. It gets a management object, and so does the federation if it has none.
func (f *federate) Serve(float bool, role string) {
	fed := f.fed
	fed.mu.Lock()
	defer fed.mu.Unlock()
	if !fed.served {
		fed.served, fed.scale.Float, fed.reserved = true, float, map[string]reservation{}
		fed.management = fed.manage(fom.FederationClass, "HLAfederation", fed.attributeValue)
	}
	f.role = role
	f.management = fed.manage(fom.FederateClass, "HLAfederate."+f.name, f.attributeValue)
	fed.reportChange(fed.management, "HLAfederatesInFederation", "HLAFOMmoduleDesignatorList")
}

func (fed *federation) manage(class, name string, describe func(string) []byte) *object {
	o := fed.add(fed.model.Objects[class], fed.newHandle(name), "")
	o.describe, fed.reserved[name] = describe, reservation{handle: o.name}
	fed.show(o)
	return o
}

func (f *federate) leaveManagement() {
	if f.management != nil {
		f.remove(f.management, nil, hla.Unstamped, false)
		f.fed.reportChange(f.fed.management, "HLAfederatesInFederation")
	}
}

// report gives f those of a management object's attributes that it subscribes to, and that the RTI keeps.
func (f *federate) report(o *object, attributes []string) {
	var values hla.Values
	for _, name := range attributes {
		if !slices.Contains(f.subscribed[f.known[o]], name) {
			continue
		}
		if data := o.describe(name); data != nil {
			values = append(values, hla.Value{Name: name, Data: data})
		}
	}
	if values != nil {
		f.post(message{hla.Callback{Kind: hla.Reflected, Object: o.name, Values: values, Time: hla.Unstamped}, o})
	}
}

func (fed *federation) reportChange(o *object, attributes ...string) {
	for i := 0; o != nil && i < len(fed.members); i++ {
		fed.members[i].report(o, attributes)
	}
}

func (f *federate) reportClock() {
	f.fed.reportChange(f.management, "HLAtimeConstrained", "HLAtimeRegulating")
}

// opaque encodes a variable array of octets.
func opaque(data []byte) []byte { return append(fom.Count(len(data)), data...) }

// list encodes a variable array of variable arrays.
func list[T any](items []T, encode func(T) []byte) []byte {
	data := fom.Count(len(items))
	for _, item := range items {
		data = append(append(data, make([]byte, -len(data)&3)...), encode(item)...)
	}
	return data
}

func flag(on bool) []byte {
	if on {
		return fom.Count(1)
	}
	return fom.Count(0)
}

// logicalTime encodes an exact time, which is empty if it is not defined.
func logicalTime(t hla.Time) []byte {
	if t == unbounded || t == hla.Unstamped {
		return opaque(nil)
	}
	return opaque(fom.Nanos(t))
}

func (f *federate) attributeValue(name string) []byte {
	switch name {
	case "HLAfederateHandle":
		return opaque([]byte(f.name))
	case "HLAfederateName":
		return fom.Text(f.name)
	case "HLAfederateType":
		return fom.Text(f.role)
	case "HLAfederateHost":
		return fom.Text("")
	case "HLARTIversion":
		return fom.Text(rtiVersion)
	case "HLAtimeConstrained":
		return flag(f.constrained)
	case "HLAtimeRegulating":
		return flag(f.regulating)
	case "HLAasynchronousDelivery":
		return flag(f.asynchronous)
	case "HLAfederateState":
		const active, saving, restoring = 1, 3, 5
		if p := f.fed.pause; p == nil {
			return fom.Count(active)
		} else if p.restore == nil {
			return fom.Count(saving)
		}
		return fom.Count(restoring)
	case "HLAtimeManagerState":
		return flag(f.awaits == hla.Granted)
	case "HLAlogicalTime":
		return logicalTime(f.now)
	case "HLAlookahead":
		return logicalTime(f.actualLookahead())
	case "HLAGALT":
		return logicalTime(f.galt())
	case "HLALITS":
		return logicalTime(f.lits())
	case "HLAROlength":
		return fom.Count(len(f.held))
	case "HLATSOlength":
		return fom.Count(len(f.ordered))
	}
	return nil
}

func (fed *federation) attributeValue(name string) []byte {
	last := &snapshot{at: hla.Unstamped}
	if len(fed.saves) > 0 {
		last = fed.saves[len(fed.saves)-1]
	}
	next := cmp.Or(fed.timedSave, &pause{at: hla.Unstamped})
	switch name {
	case "HLAfederationName":
		return fom.Text(fed.name)
	case "HLAfederatesInFederation":
		return list(fed.members, func(f *federate) []byte { return opaque([]byte(f.name)) })
	case "HLARTIversion":
		return fom.Text(rtiVersion)
	case "HLAMIMdesignator":
		return fom.Text("HLAstandardMIM")
	case "HLAFOMmoduleDesignatorList":
		return list(fed.model.Modules, func(m hla.Module) []byte { return fom.Text(m.Name) })
	case "HLAcurrentFDD":
		return fom.Text(string(fed.model.XML(fed.name)))
	case "HLAtimeImplementationName":
		if fed.scale.Float {
			return fom.Text("HLAfloat64Time")
		}
		return fom.Text("HLAinteger64Time")
	case "HLAlastSaveName":
		return fom.Text(last.label)
	case "HLAlastSaveTime":
		return logicalTime(last.at)
	case "HLAnextSaveName":
		return fom.Text(next.label)
	case "HLAnextSaveTime":
		return logicalTime(next.at)
	case "HLAautoProvide":
		return flag(false)
	}
	return nil
}
