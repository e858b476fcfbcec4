package lab

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/run/direct"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
)

// loggerArgument makes a start of the user's program the process that writes the log.
const loggerArgument = "tidelock-lab-logger"

// A loggerJob is what that process is told.
type loggerJob struct {
	Name, Out string
	Command   []string
	Rig       []byte
	Signals   signals.Table
	Pace      rtexec.Options
}

func init() {
	if len(os.Args) != 2 || os.Args[1] != loggerArgument {
		return
	}
	if err := runLogger(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func (j loggerJob) start(segment launch.File) (*launch.Child, error) {
	text, _ := json.Marshal(j) // plain data
	file, err := launch.NewFile("job", text)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return launch.Start(loggerArgument, nil, segment, file)
}

func runLogger() error {
	// If the executive dies, this process notices by itself, and must live to complete the log.
	signal.Ignore(syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	var j loggerJob
	text, err := os.ReadFile(launch.ChildPath(1))
	if err = cmp.Or(err, json.Unmarshal(text, &j)); err != nil {
		return err
	}
	ctx := context.Background()
	s, err := direct.Start(ctx, direct.Config{
		Run: runlog.Run{Direct: &runlog.Direct{Name: j.Name}, Signals: j.Signals, Command: j.Command}, Out: j.Out, Warner: &runlog.Warner{},
		Station: station.Config{Rig: &drivers.Rig{Source: j.Rig}, Attach: launch.ChildPath(0), Options: j.Pace},
	})
	if err != nil {
		return err
	}
	played, err := s.Play(ctx, j.Name, 0)
	if err == nil && played.Fault != "" {
		err = errors.New(played.Fault)
	}
	return s.Close(s.Stop(ctx, err))
}
