package drivers

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

func freeAddress() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return fmt.Sprintf("address: %q", listener.Addr())
}

func TestNetworkFramesAllocateNothing(t *testing.T) {
	for _, keys := range []string{"udp", "udp, framing: line", "tcp, framing: slip", "modbus"} {
		e := newExchange(t, rigOf(t, "driver: "+keys+", "+freeAddress()+short+", timeout: 1min"))
		if allocations := testing.AllocsPerRun(300, e.run); allocations != 0 {
			t.Errorf("%s: %v allocations a frame", keys, allocations)
		}
	}
}

// busRig has a device that is sent one message, and sends eight with a rolling counter.
func busRig(t testing.TB, port string) *Rig {
	dir, messages, receive := t.TempDir(), "", ""
	for id := range 9 {
		messages += fmt.Sprintf("BO_ %d M%[1]d: 8 A\n SG_ Count : 0|16@1+ (1,0) [0|0] \"\" B\n SG_ Page M : 16|1@1+ (1,0) [0|0] \"\" B\n", id)
		for i := range 5 {
			messages += fmt.Sprintf(" SG_ S%d m0 : %d|8@0- (0.5,1) [0|0] \"\" B\n", i, 31+8*i)
		}
		if id > 0 {
			receive += fmt.Sprintf("{message: M%d, counter: Count},", id)
		}
	}
	os.WriteFile(filepath.Join(dir, "bus.dbc"), []byte(messages), 0o600)
	return must(parse(dir, "driver: slcan, bitrate: 1M, dbc: bus.dbc, timeout: 1min, port: "+port+", send: [{message: M0, counter: Count, every: 10ms}], receive: ["+receive+"]"))
}

func TestCANFramesAllocateNothing(t *testing.T) {
	rig := busRig(t, "tty")
	device := must(rig.Devices[0].Emulate())
	defer device.Close()
	bank := must(Open(rig, 10*time.Millisecond))
	defer bank.Close()
	bank.Begin()
	frame, in, out := int64(0), make([]float64, len(rig.Devices[0].Send)), make([]float64, len(rig.Devices[0].Receive))
	allocations := testing.AllocsPerRun(300, func() {
		bank.Write(frame)
		for frame++; bank.Counters(0).Received < uint64(8*frame); bank.Read() {
			if must(device.Receive(in)) {
				device.Send(out)
			}
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a frame", allocations)
	}
}

// BenchmarkFullBus runs frames of 1 ms for a second at a time, while an adapter delivers 8,000 frames a second.
func BenchmarkFullBus(b *testing.B) {
	adapter, terminal, err := pty.Open()
	if err != nil {
		b.Fatal(err)
	}
	defer adapter.Close()
	defer terminal.Close()
	bank := must(Open(busRig(b, terminal.Name()), time.Millisecond))
	defer bank.Close()
	go io.Copy(io.Discard, adapter)
	bank.Begin()
	var frame, delivered int64
	var work time.Duration
	for start := time.Now(); b.Loop(); {
		for range 1000 {
			var lines strings.Builder
			for id := 1; id <= 8; id++ {
				fmt.Fprintf(&lines, "t%03X8%02X%02X000102030405\r", id, byte(frame), byte(frame>>8))
			}
			io.WriteString(adapter, lines.String())
			time.Sleep(time.Until(start.Add(time.Duration(frame) * time.Millisecond)))
			began := time.Now()
			if bank.Read() != nil || bank.Write(frame) != nil {
				b.Fatal("a fault")
			}
			work, frame, delivered = work+time.Since(began), frame+1, delivered+8
		}
	}
	time.Sleep(10 * time.Millisecond)
	bank.Read()
	b.ReportMetric(float64(delivered)/b.Elapsed().Seconds(), "frames/s")
	b.ReportMetric(float64(delivered-int64(bank.Counters(0).Received)), "lost")
	b.ReportMetric(float64(work)/float64(delivered), "ns/CAN-frame")
}

// TestEchoProcess is the other end of BenchmarkUDPRoundTrip.
func TestEchoProcess(t *testing.T) {
	if os.Getenv("TIDELOCK_ECHO") == "" {
		t.Skip("only the benchmark runs it")
	}
	unix.SetNonblock(3, false)
	for buf := make([]byte, 64); ; {
		if n, from, err := unix.Recvfrom(3, buf, 0); err == nil {
			unix.Sendto(3, buf[:n], 0, from)
		}
	}
}

// BenchmarkUDPRoundTrip times a lockstep frame on loopback, in turns with a blocking write and read of as many bytes on a connected socket.
func BenchmarkUDPRoundTrip(b *testing.B) {
	device := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	echo := exec.Command(os.Args[0], "-test.run=TestEchoProcess")
	echo.Env, echo.ExtraFiles = append(os.Environ(), "TIDELOCK_ECHO=1"), []*os.File{must(device.File())}
	if err := echo.Start(); err != nil {
		b.Fatal(err)
	}
	defer echo.Wait()
	defer echo.Process.Kill()
	address := device.LocalAddr().(*net.UDPAddr)
	device.Close()
	const fields = "[{name: encounter, type: u32}, {name: sequence, type: u32}, {name: range, type: f32}]"
	bank := must(Open(rigOf(b, fmt.Sprintf("driver: udp, address: %q, send: %s, receive: %[2]s", address, fields)), time.Millisecond))
	defer bank.Close()
	bare := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0))
	defer unix.Close(bare)
	unix.Connect(bare, &unix.SockaddrInet4{Port: address.Port, Addr: [4]byte{127, 0, 0, 1}})
	compareRoundTrips(b, bank, bare, 12)
}
