// Command motor closes a motor's speed loop over a serial line, with rtexec and
// drivers alone. A regulator runs at 500 Hz, and a speed profile at 10 Hz.
// A second process emulates the motor's controller.
//
//	go run ./examples/motor
package main

import (
	"bufio"
	"context"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/rtexec"
)

//go:embed rig.yaml
var rigText []byte

var (
	lockstep     = flag.Bool("lockstep", false, "use no clock")
	controllerIn = flag.String("controller", "", "be the controller, with the port in this folder")
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "motor:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	dir := *controllerIn
	if dir == "" {
		if dir, err = os.MkdirTemp("", "motor-"); err != nil {
			return err
		}
		defer os.RemoveAll(dir)
	}
	rig, err := drivers.ParseRig(filepath.Join(dir, "rig.yaml"), rigText)
	if err != nil {
		return err
	}
	if *controllerIn != "" {
		return emulate(ctx, rig)
	}
	controller := exec.Command("/proc/self/exe", "-controller", dir)
	controller.Stderr, controller.SysProcAttr = os.Stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	said, err := controller.StdoutPipe()
	if err = errors.Join(err, controller.Start()); err != nil {
		return err
	}
	if bufio.NewScanner(said).Scan() { // the port is there
		err = regulate(ctx, rig)
	}
	return errors.Join(err, controller.Process.Signal(syscall.SIGTERM), controller.Wait())
}

func regulate(ctx context.Context, rig *drivers.Rig) error {
	bank, err := drivers.Open(rig, rig.Frame)
	if err != nil {
		return err
	}
	defer bank.Close()
	if err := bank.Meet(ctx); err != nil {
		return err
	}
	value := func(name string, in bool) *float64 {
		return &bank.Values()[slices.Index(rig.Signals(), drivers.Signal{Device: "motor", Name: name, In: in})]
	}
	duty, rpm := value("duty", false), value("rpm", true)

	const (
		length, slow = 2 * time.Second, 100 * time.Millisecond
		kp, ki       = 0.001, 0.01 // duty for each rpm, and for each rpm second
	)
	var target, integral float64
	trace := make([][2]float64, 0, length/slow)
	loop := rtexec.Loop{
		Options: rtexec.Options{Frame: rig.Frame, Lockstep: *lockstep, MaxOverruns: rig.MaxOverruns},
		Devices: bank,
		Tasks: []rtexec.Task{
			{Every: slow, Run: func(now time.Duration) {
				trace = append(trace, [2]float64{target, *rpm})
				if target = 1500; now >= length/2 {
					target = 900
				}
			}},
			{Run: func(time.Duration) {
				miss := target - *rpm
				wanted := kp*miss + ki*integral
				if *duty = max(min(wanted, 1), -1); *duty == wanted { // no wind-up at the limits
					integral += miss * rig.Frame.Seconds()
				}
			}},
		},
	}
	if !*lockstep {
		for _, what := range rtexec.Tune(rtexec.RigTuning(rig)) {
			fmt.Fprintln(os.Stderr, "not granted:", what)
		}
	}
	timing, err := loop.Run(ctx, length)
	for i, point := range trace {
		fmt.Printf("%.1f s  target %4.0f  speed %4.0f rpm\n", float64(i)*slow.Seconds(), point[0], point[1])
	}
	fmt.Printf("%d frames, %d overruns\n", timing.Frames, timing.Overruns)
	return err
}
