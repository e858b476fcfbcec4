package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/url"
	"path/filepath"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/tidelock/tidelock/internal/run/fmu"
)

// The statuses that an FMU's functions return.
const (
	statusWarning = 1
	statusDiscard = 2
)

// A library is an FMU's shared object, with at most one instance.
type library struct {
	*fmu.Job
	handle, libc uintptr
	symbols      map[string]uintptr
	instance     uintptr
	ended        bool // the FMU has ended its simulation
	callbacks    [5]uintptr
	args         []uintptr

	doStep2 func(instance uintptr, from, size float64, final int32) int32
	doStep3 func(instance uintptr, from, size float64, final bool, event, terminate, early *bool, reached *float64) int32
	flags   [3]bool
	reached float64

	accessor
}

func load(job *fmu.Job) (l *library, err error) {
	l = &library{Job: job, symbols: map[string]uintptr{}}
	_, _ = purego.Dlopen("libm.so.6", purego.RTLD_NOW|purego.RTLD_GLOBAL) // some tools' FMUs count on it without saying so
	if l.libc, err = purego.Dlopen("libc.so.6", purego.RTLD_NOW); err != nil {
		return nil, err
	}
	if l.handle, err = purego.Dlopen(filepath.Join(job.Folder, job.Description.Library), purego.RTLD_LAZY|purego.RTLD_LOCAL); err != nil {
		return nil, fmt.Errorf("cannot be loaded: %s", strings.ReplaceAll(err.Error(), job.Folder+"/", ""))
	}
	doStep, err := l.symbol("DoStep")
	if err != nil {
		return nil, err
	}
	if l.Description.Version == 2 {
		purego.RegisterFunc(&l.doStep2, doStep)
		l.callbacks = [5]uintptr{purego.NewCallback(logFormatted), l.ofLibc("calloc"), l.ofLibc("free")}
	} else {
		purego.RegisterFunc(&l.doStep3, doStep)
		l.callbacks[0] = purego.NewCallback(logPlain)
	}
	l.planReads()
	return l, nil
}

func (l *library) ofLibc(name string) uintptr {
	address, _ := purego.Dlsym(l.libc, name) // every C library has these
	return address
}

// flush writes out what the FMU has printed and C still holds.
func (l *library) flush() {
	if l != nil {
		purego.SyscallN(l.ofLibc("fflush"), 0)
	}
}

func (l *library) symbol(name string) (uintptr, error) {
	if l.symbols[name] == 0 {
		l.symbols[name], _ = purego.Dlsym(l.handle, l.fullName(name))
	}
	if l.symbols[name] == 0 {
		return 0, fmt.Errorf("lacks the function %s", l.fullName(name))
	}
	return l.symbols[name], nil
}

func (l *library) fullName(name string) string { return fmt.Sprint("fmi", l.Description.Version, name) }

func (l *library) check(name string, status int32) error {
	if status <= statusWarning {
		return nil
	}
	return fmt.Errorf("reported an error: %s returned %s", l.fullName(name), cmp.Or(map[int32]string{2: "Discard", 3: "Error", 4: "Fatal"}[status], fmt.Sprint(status)))
}

// call calls a function of the instance that takes only whole numbers and pointers. Those point into the heap, where nothing moves.
func (l *library) call(name string, args ...uintptr) error {
	function, err := l.symbol(name)
	if err != nil {
		return err
	}
	l.args = append(append(l.args[:0], l.instance), args...)
	status, _, _ := purego.SyscallN(function, l.args...)
	return l.check(name, int32(status))
}

// bind makes a Go function of one that takes other arguments.
func (l *library) bind(to any, name string) error {
	function, err := l.symbol(name)
	if err == nil {
		purego.RegisterFunc(to, function)
	}
	return err
}

func (l *library) free() {
	if l.instance != 0 {
		_, _ = l.call("Terminate"), l.call("FreeInstance") // it is of no more use either way
	}
	l.instance, l.ended = 0, false
}

// instantiate makes a new instance rather than resetting the old, which many FMUs do badly.
func (l *library) instantiate(start []float64) error {
	l.free()
	create := map[int]func() error{2: l.create2, 3: l.create3}[l.Description.Version]
	if err := create(); err != nil {
		return err
	}
	if l.instance == 0 {
		return errors.New("refused to be instantiated")
	}
	for i := range l.Start {
		if !math.IsNaN(start[i]) {
			if err := l.set(l.Start[i:i+1], start[i:]); err != nil {
				return fmt.Errorf("%w for the start value of %s", err, l.Start[i].Name)
			}
		}
	}
	if err := l.enterInitialisation(); err != nil {
		return err
	}
	return l.call("ExitInitializationMode")
}

func (l *library) create2() error {
	const coSimulation = 1
	var create func(name string, kind int32, guid, resources string, callbacks *[5]uintptr, visible, logging int32) uintptr
	err := l.bind(&create, "Instantiate")
	if err == nil {
		resources := url.URL{Scheme: "file", Path: filepath.Join(l.Folder, "resources")}
		l.instance = create(l.keep(l.Name), coSimulation, l.keep(l.Description.Token), l.keep(resources.String()), &l.callbacks, 0, 0)
	}
	return err
}

func (l *library) create3() error {
	var create func(name, token, resources string, visible, logging, events, early bool, variables, count, environment, log, update uintptr) uintptr
	err := l.bind(&create, "InstantiateCoSimulation")
	if err == nil {
		l.instance = create(l.keep(l.Name), l.keep(l.Description.Token), l.keep(filepath.Join(l.Folder, "resources")+"/"), false, false, false, false, 0, 0, 0, l.callbacks[0], 0)
	}
	return err
}

var kept = map[string]string{}

// keep returns a text that ends as C's do and is never freed, since some FMUs hold on to the pointer.
func (*library) keep(text string) string {
	if kept[text] == "" {
		kept[text] = text + "\x00"
	}
	return kept[text]
}

func (l *library) enterInitialisation() error {
	name := map[int]string{2: "SetupExperiment", 3: "EnterInitializationMode"}[l.Description.Version]
	var setUp func(instance uintptr, hasTolerance int32, tolerance, start float64, hasStop int32, stop float64) int32
	if err := l.bind(&setUp, name); err != nil {
		return err
	}
	if err := l.check(name, setUp(l.instance, 0, 0, 0, 0, 0)); err != nil || l.Description.Version == 3 {
		return err
	}
	return l.call("EnterInitializationMode")
}

var errEnded = errors.New("has ended its own simulation (shorten the duration)")

// step does one. An FMU that ends its simulation with this very step still gives its values.
func (l *library) step(from, size float64) error {
	if l.ended {
		return errEnded
	}
	var status int32
	if l.doStep2 == nil {
		l.flags, l.reached = [3]bool{}, from+size
		status = l.doStep3(l.instance, from, size, true, &l.flags[0], &l.flags[1], &l.flags[2], &l.reached)
		l.ended = l.flags[1]
	} else if status = l.doStep2(l.instance, from, size, 1); status == statusDiscard {
		const lastSuccessfulTime, terminated = 2, 3
		l.scratch[0] = 0
		l.ended = l.call("GetBooleanStatus", terminated, uintptr(unsafe.Pointer(&l.scratch[0]))) == nil && l.scratch[0] != 0 &&
			l.call("GetRealStatus", lastSuccessfulTime, uintptr(unsafe.Pointer(&l.reached))) == nil
	}
	switch {
	case !l.ended || status > statusDiscard:
		return l.check("DoStep", status)
	case l.reached < from+size*(1-1e-6):
		return errEnded
	}
	return nil
}
