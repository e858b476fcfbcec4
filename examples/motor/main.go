// Command motor closes a motor's speed loop over a serial line, with a model in Go
// and package lab. A regulator runs at 500 Hz, and a speed profile at 10 Hz.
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
	"syscall"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/lab"
)

//go:embed rig.yaml
var rigText []byte

var (
	lockstep     = flag.Bool("lockstep", false, "use no clock")
	out          = flag.String("out", "", "a new folder for the log (default: one under ./runs)")
	verifyRun    = flag.String("verify", "", "run the regulator again on the answers in this run's log")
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
	if *verifyRun != "" {
		return verify(ctx, rig)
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

const (
	length, slow = 2 * time.Second, 100 * time.Millisecond
	kp, ki       = 0.001, 0.01 // duty for each rpm, and for each rpm second
)

// regulator returns the model's tasks, and where they note the target and the speed ten times a second.
func regulator(bench *lab.Bench, frame time.Duration) ([]rtexec.Task, *[][2]float64) {
	duty, rpm, target := bench.Output("motor.duty"), bench.Input("motor.rpm"), bench.Signal("target", "rpm")
	var integral float64
	trace := make([][2]float64, 0, length/slow)
	return []rtexec.Task{
		{Every: slow, Run: func(now time.Duration) {
			trace = append(trace, [2]float64{*target, *rpm})
			if *target = 1500; now >= length/2 {
				*target = 900
			}
		}},
		{Run: func(time.Duration) {
			miss := *target - *rpm
			wanted := kp*miss + ki*integral
			if *duty = max(min(wanted, 1), -1); *duty == wanted { // no wind-up at the limits
				integral += miss * frame.Seconds()
			}
		}},
	}, &trace
}

func regulate(ctx context.Context, rig *drivers.Rig) error {
	bench := lab.New(rig)
	tasks, trace := regulator(bench, rig.Frame)
	result, err := bench.Run(ctx, lab.Options{Name: "motor", Length: length, Lockstep: *lockstep, Out: *out}, tasks...)
	for _, text := range result.Warnings {
		fmt.Fprintln(os.Stderr, "warning:", text)
	}
	for i, point := range *trace {
		fmt.Printf("%.1f s  target %4.0f  speed %4.0f rpm\n", float64(i)*slow.Seconds(), point[0], point[1])
	}
	if result.Frames > 0 {
		fmt.Printf("%d frames, %d overruns. Next: tidelock report %s\n", result.Frames, result.Overruns, result.Folder)
	}
	return err
}

func verify(ctx context.Context, rig *drivers.Rig) error {
	bench := lab.New(rig)
	tasks, _ := regulator(bench, rig.Frame)
	if err := bench.Verify(ctx, *verifyRun, tasks...); err != nil {
		return err
	}
	fmt.Println("The regulator gives the recorded outputs again.")
	return nil
}
