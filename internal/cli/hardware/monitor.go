package hardware

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/tidelock/tidelock/internal/base/can"
	"github.com/tidelock/tidelock/internal/base/dbc"
	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/tty"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/tools/monitor"
)

type monitorCmd struct {
	Rig     string           `placeholder:"FILE" help:"Decode the fields of this rig's devices, and send them idle frames."`
	Passive bool             `help:"With --rig, send nothing."`
	Port    string           `placeholder:"P" help:"Listen to this port, or read this file of captured bytes."`
	For     options.Duration `placeholder:"D" help:"Stop after this long. Default: at Ctrl-C."`
	Hex     bool             `help:"Show the bytes too."`
	JSON    bool             `help:"Print the counters as JSON, and no frames."`

	DBC       string `group:"CAN" placeholder:"FILE" help:"Decode frames by this file. --port is then an SLCAN adapter, or a log of candump's."`
	Interface string `group:"CAN" placeholder:"NAME" help:"Listen to this SocketCAN interface; or with a log, take only its frames."`
	Bitrate   string `group:"CAN" placeholder:"R" help:"Of the bus behind an SLCAN adapter, such as 500k."`

	Baud       int    `group:"With --port" default:"115200" placeholder:"B" help:"Any rate."`
	Framing    string `group:"With --port" default:"line" enum:"cobs,slip,line,nmea,length,fixed" placeholder:"F" help:"One of ${enum} (line)."`
	Checksum   string `group:"With --port" default:"none" enum:"none,crc32,crc16-ccitt,crc16-modbus,xor" placeholder:"C" help:"One of ${enum}."`
	ByteOrder  string `group:"With --port" default:"little" enum:"little,big" help:"Of the checksum and the length."`
	Size       int    `group:"With --port" placeholder:"N" help:"The bytes of a binary frame's fields; fixed needs it."`
	Sync       string `group:"With --port" placeholder:"HEX" help:"What a length or fixed frame starts with."`
	LengthType string `group:"With --port" default:"u16" enum:"u8,u16,u32" help:"One of ${enum}."`
	DataBits   int    `group:"With --port" default:"8" enum:"7,8" help:"7 or 8."`
	Parity     string `group:"With --port" default:"none" enum:"none,even,odd" help:"One of ${enum}."`
	StopBits   int    `group:"With --port" default:"1" enum:"1,2" help:"1 or 2."`
	Flow       string `group:"With --port" default:"none" enum:"none,rtscts,xonxoff" help:"One of ${enum}."`
}

func (monitorCmd) Help() string {
	return "Examples:\n\n\ttidelock monitor --rig rig.yaml\n\ttidelock monitor --port /dev/ttyUSB0 --baud 4800 --framing nmea --for 10s" +
		"\n\ttidelock monitor --dbc car.dbc --interface can0\n\ttidelock monitor --dbc car.dbc --port candump.log"
}

func (c *monitorCmd) watch(ctx context.Context, m *monitor.Monitor) (r monitor.Report, err error) {
	if c.DBC+c.Interface+c.Bitrate != "" {
		return c.watchBus(ctx, m)
	}
	sync, err := framing.ParseSync(c.Sync)
	switch {
	case (c.Rig == "") == (c.Port == ""):
		err = errors.New("give either --rig FILE, --port P, or --interface NAME")
	case c.Baud < 1 || c.Baud > 1<<30:
		err = errors.New("--baud must be a rate such as 115200")
	case c.Size < 0 || c.Size > framing.MaxPayload || c.Size == 0 && c.Framing == "fixed":
		err = fmt.Errorf("--size must be from 1 to %d, and --framing fixed needs it", framing.MaxPayload)
	}
	if err != nil {
		return r, refusal.Mark(err)
	}
	if c.Rig != "" {
		rig, err := options.LoadRig(c.Rig)
		if err != nil {
			return r, err
		}
		return m.Rig(ctx, rig, c.Passive)
	}
	return m.Line(ctx, c.Port, tty.Settings{Baud: c.Baud, DataBits: c.DataBits, StopBits: c.StopBits, Parity: c.Parity, Flow: c.Flow}, framing.Format{
		Framing: c.Framing, Checksum: c.Checksum, Big: c.ByteOrder == "big", Sync: sync, Size: c.Size,
		LengthSize: map[string]int{"u8": 1, "u16": 2, "u32": 4}[c.LengthType],
	})
}

func (c *monitorCmd) watchBus(ctx context.Context, m *monitor.Monitor) (r monitor.Report, err error) {
	if c.Rig != "" || c.Port+c.Interface == "" {
		return r, refusal.Mark(errors.New("for a CAN bus, give --interface NAME or --port P, and no --rig"))
	}
	var file *dbc.File
	if c.DBC != "" {
		if file, err = dbc.Load(c.DBC); err != nil {
			return r, refusal.Mark(err)
		}
	}
	if c.Port == "" {
		return m.Bus(ctx, file, func(h *can.Health) (can.Bus, error) { return can.OpenSocket(c.Interface, nil, false, h) })
	}
	if info, err := os.Stat(c.Port); err != nil && c.Bitrate == "" || err == nil && info.Mode()&os.ModeCharDevice == 0 {
		return m.Log(ctx, file, c.Port, c.Interface)
	}
	bitrate, _ := can.ParseBitrate(c.Bitrate) // zero is none of the adapter's
	if !slices.Contains(can.Bitrates, bitrate) || c.Baud < 1 {
		return r, refusal.Mark(fmt.Errorf("an SLCAN adapter needs --bitrate, one of %v, and a --baud above zero", can.Bitrates))
	}
	return m.Bus(ctx, file, func(h *can.Health) (can.Bus, error) {
		port, err := tty.Open(c.Port, tty.Settings{Baud: c.Baud})
		if err != nil {
			return nil, err
		}
		return can.OpenAdapter(port, bitrate, 0, h), nil
	})
}

func (c *monitorCmd) Run(ctx context.Context) error {
	m := &monitor.Monitor{Out: os.Stdout, Hex: c.Hex, Warn: console.Warnings.Of("monitor")}
	if c.JSON {
		m.Out = io.Discard
	}
	watching := ctx
	if c.For.Duration > 0 {
		var cancel context.CancelFunc
		watching, cancel = context.WithTimeout(ctx, c.For.Duration)
		defer cancel()
	}
	r, err := c.watch(watching, m)
	switch {
	case errors.Is(err, refusal.Err):
		return err
	case c.JSON:
		return cmp.Or(console.PrintJSON(r), err, ctx.Err())
	}
	fmt.Printf("frames: %d, bad checksums: %d, skipped bytes: %d\n", r.Frames, r.BadChecksum, r.Skipped)
	if r.Frames == 0 && r.Skipped > 0 {
		console.Warn("monitor", "bytes came, but no frame: check the baud rate, the framing and the checksum")
	}
	return cmp.Or(err, ctx.Err())
}
