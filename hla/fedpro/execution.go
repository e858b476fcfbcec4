package fedpro

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	_ "embed" // for the module
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// managerModule is the part of the management object model that the server has.
//
//go:embed manager.xml
var managerModule []byte

const (
	maxFederations = 256

	errFederationExists hla.Exception = "FederationExecutionAlreadyExists"
)

// An execution is a federation from its creation to its destruction.
type execution struct {
	name    string
	model   *hla.Model
	kind    timeKind
	members map[string]*membership // under the server's lock
}

// A member is a federate of the embedded RTI, which has more services than the interface needs.
// It takes and gives exact times, and objects' handles in place of their names.
type member interface {
	hla.Federate
	hla.Saver
	Serve(floatTime bool, role string)
	MayLeave(cancel, deleteObjects, divest bool) error
	Leave(deleteObjects bool, fault string) error
	Model() *hla.Model
	UnpublishObjectClass(class string) error
	UnpublishInteractionClass(class string) error
	UnpublishAttributes(class string, attributes []string) error
	UnsubscribeAttributes(class string, attributes []string) error
	DeclareDirected(target string, interactions []string, publish, universal bool) error
	WithdrawDirected(target string, interactions []string, publish, all bool) error
	SendDirected(class, object string, values hla.Values, tag []byte, at hla.Time) error
	ReserveNames(names []string) (taken []string, err error)
	ReleaseNames(names []string) error
	RegisterReserved(class string, name *string, attributes, regions [][]string) (handle string, err error)
	ObjectHandle(name string) (string, error)
	RequestUpdateTagged(object string, attributes []string, tag []byte) error
	RequestClassUpdateTagged(class string, attributes []string, tag []byte) error
	KnownClass(object string) (string, error)
	AcquireIfAvailable(object string, attributes []string) (unavailable []string, err error)
	DivestIfWanted(object string, attributes []string) (wanted []string, err error)
	CancelAcquisition(object string, attributes []string) error
	Owner(object, attribute string) (string, error)
	DisableTimeConstrained() error
	DisableAsynchronousDelivery() error
	RequestAdvance(to hla.Time, nextMessage, available bool) error
	ModifyLookahead(lookahead hla.Time) error
	QueryLITS() (hla.Time, bool, error)
	Clock() (now, lookahead hla.Time, regulating bool)
	BeginSave() error
	CompleteSave(saved bool) error
	Abort(restore bool) error
	WantAdvice(kind hla.Kind, wanted bool) error
	Advise()
}

type membership struct {
	member
	session    *session
	execution  *execution
	name, role string
	left       chan struct{}
	serial     int                    // of its latest region
	regions    map[string][]hla.Range // as set, committed or not
	switches   map[number]bool        // by the service that gets each
	whenLost   uint64                 // its automatic resign directive
}

// call runs a service. The caller holds c.calling.
func (c *session) call(service number, m message) (result message, err error) {
	s := c.server
	switch {
	case c.over:
		return nil, raise(hla.ErrNotConnected, "the session has ended")
	case service >= doConnect && service <= doConnectWithBoth:
		return message{}.with(1, nil), c.connect(m.get(map[number]number{doConnectWithCredentials: 1, doConnectWithBoth: 2}[service]))
	case !c.connected:
		return nil, raise(hla.ErrNotConnected, "connect first")
	case service == doDisconnect && c.membership != nil:
		return nil, raise("FederateIsExecutionMember", "resign first")
	case service == doDisconnect:
		return nil, nil
	case service >= doCreate && service <= doCreateWithMIMAndTime:
		return nil, s.create(service, m)
	case service == doDestroy:
		return nil, s.destroy(m.text(1))
	case service == doListFederations, service == doListMembers:
		c.callBack(s.list(service, m.text(1)))
		return nil, nil
	case service == doDescribe:
		text, err := json.Marshal(s.rti.Members())
		return message{}.with(1, text), err
	case service == doJoin, service == doJoinWithModules:
		return c.join(fmt.Sprintf("federate-%x", sha256.Sum256(fmt.Append(nil, c.id)))[:17], m.text(1), m.text(2), m.get(3))
	case service == doJoinWithName, service == doJoinWithNameAndModules:
		return c.join(m.text(1), m.text(2), m.text(3), m.get(4))
	case c.membership == nil:
		return nil, raise("FederateNotExecutionMember", "join first")
	case service == doResign:
		return nil, c.resign(m.int(1))
	}
	return c.serve(service, m)
}

func deletes(action uint64) bool {
	return action == resignDelete || action == resignDeleteThenDivest || action == resignCancelDeleteThenDivest
}

func (c *session) resign(action uint64) error {
	if action > resignNoAction {
		return raise("InvalidResignAction", "%d", action)
	}
	cancel := action == resignCancel || action == resignCancelDeleteThenDivest
	divest := action == resignDivest || action == resignDeleteThenDivest || action == resignCancelDeleteThenDivest
	err := c.MayLeave(cancel, deletes(action), divest)
	if err == nil {
		c.leave(action, "")
	}
	return err
}

func (c *session) connect(credentials message) error {
	given, wanted := sha256.Sum256(credentials.get(2)), sha256.Sum256(fom.Text(c.server.Password))
	if c.server.Password != "" && (credentials.text(1) != passwordCredential || subtle.ConstantTimeCompare(given[:], wanted[:]) == 0) {
		c.over = true // one try for each session
		return raise("Unauthorized", "the password is wrong or missing")
	}
	c.connected = true
	c.expiry.Stop()
	return nil
}

// readModel merges a set of modules. The server opens no file and no URL for a peer.
func readModel(set message) (*hla.Model, error) {
	modules, room := []hla.Module{{Name: "the RTI's module", Text: managerModule}}, 2*maxPacket
	for m := range set.each(1) {
		module := hla.Module{Name: m.get(1).text(1), Text: m.get(1).get(2)}
		if packed := m.get(2); packed != nil {
			module = hla.Module{Name: "a compressed module", Text: unpack(packed, room)}
		}
		if room -= len(module.Text); len(module.Text) == 0 || room <= 0 || len(modules) > 1024 {
			return nil, raise("CouldNotOpenFOM", "send each module's content, not its address, and at most %d MiB in all", 2*maxPacket>>20)
		}
		modules = append(modules, module)
	}
	model, err := hla.Merge(modules...)
	if err != nil {
		return nil, raise("ErrorReadingFOM", "%v", err)
	}
	return model, nil
}

// unpack returns nil unless the data is a zip archive of one file.
func unpack(data []byte, limit int) []byte {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil || len(archive.File) != 1 {
		return nil
	}
	r, err := archive.File[0].Open()
	if err != nil {
		return nil
	}
	text, _ := io.ReadAll(io.LimitReader(r, int64(limit))) // a part does not parse
	return text
}

func (s *Server) create(service number, m message) (err error) {
	set, timeField := slices.Clip(m.get(2)), number(3)
	switch service {
	case doCreate, doCreateWithTime:
		set = message{}.with(1, set)
	case doCreateWithMIM, doCreateWithMIMAndTime:
		set, timeField = set.with(1, m.get(3)), 4
	}
	x := &execution{name: m.text(1), kind: cmp.Or(timeKind(m.text(timeField)), floatTime), members: map[string]*membership{}}
	if x.kind != floatTime && x.kind != integerTime {
		return raise("CouldNotCreateLogicalTimeFactory", "%s", x.kind)
	}
	if x.model, err = readModel(set); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.federations[x.name] != nil {
		return raise(errFederationExists, "%s", x.name)
	}
	if len(s.federations) >= maxFederations {
		return raise(errInternal, "there are %d federations already", maxFederations)
	}
	s.federations[x.name] = x
	return nil
}

func (s *Server) destroy(name string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch x := s.federations[name]; {
	case x == nil:
		return raise(hla.ErrNoFederation, "%s", name)
	case len(x.members) > 0:
		return raise("FederatesCurrentlyJoined", "%s", name)
	}
	delete(s.federations, name)
	return nil
}

func (s *Server) list(service number, federation string) (callback number, arguments message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var set message
	if service == doListFederations {
		for _, name := range slices.Sorted(maps.Keys(s.federations)) {
			set = set.with(1, message{}.withText(1, name).withText(2, string(s.federations[name].kind)))
		}
		return onFederationsListed, message{}.with(1, set)
	}
	x, arguments := s.federations[federation], message{}.withText(1, federation)
	if x == nil {
		return onNoSuchFederation, arguments
	}
	for _, name := range slices.Sorted(maps.Keys(x.members)) {
		set = set.with(1, message{}.withText(1, name).withText(2, x.members[name].role))
	}
	return onMembersListed, arguments.with(2, set)
}

func (s *Server) member(federation, name string) *membership {
	s.mu.Lock()
	defer s.mu.Unlock()
	if x := s.federations[federation]; x != nil {
		return x.members[name]
	}
	return nil
}

func (c *session) join(name, role, federation string, modules message) (message, error) {
	s := c.server
	if c.membership != nil {
		return nil, raise("FederateAlreadyExecutionMember", "%s", c.name)
	}
	more, err := readModel(modules)
	if err != nil {
		return nil, err
	}
	if old := s.member(federation, name); old != nil && old.session != c && !old.session.attached() {
		old.session.end("its connection closed, and it joined anew")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	x := s.federations[federation]
	if x == nil {
		return nil, raise(hla.ErrNoFederation, "%s", federation)
	}
	if len(x.members) == 0 { // the embedded RTI has no such federation yet
		if more, err = hla.Merge(slices.Concat(x.model.Modules, more.Modules)...); err != nil {
			return nil, raise("InconsistentFOM", "%v", err)
		}
	}
	f, err := s.rti.Join(context.Background(), federation, name, more)
	if err != nil {
		return nil, err
	}
	c.membership = &membership{member: f.(member), session: c, execution: x, name: name, role: role, left: make(chan struct{}), regions: map[string][]hla.Range{}}
	c.Serve(x.kind == floatTime, role)
	x.members[name], x.model = c.membership, c.Model()
	c.readSwitches(x.model)
	unit, _ := x.model.TimeUnit() // none, if modules disagree
	go c.pump(c.membership)
	s.logf("%s has joined %s", name, federation)
	return message{}.with(1, message{}.withHandle(1, name).withText(2, string(x.kind)).withInt(unitField, uint64(unit))), nil
}

// leave resigns the session's federate, if it has one. With a fault, its own directive stands for the action.
// The caller holds c.calling.
func (c *session) leave(action uint64, fault string) {
	m, s := c.membership, c.server
	if m == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if fault != "" {
		action = m.whenLost
	}
	_ = m.Leave(deletes(action), fault) // it fails only a second time
	close(m.left)
	delete(m.execution.members, m.name)
	if c.membership = nil; fault == "" {
		s.logf("%s has resigned from %s", m.name, m.execution.name)
	} else {
		s.logf("%s is lost to %s: %s", m.name, m.execution.name, fault)
	}
}
