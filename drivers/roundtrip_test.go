package drivers

import (
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// BenchmarkRoundTrip times a lockstep frame on a pseudo-terminal, in turns
// with a blocking write and read of as many bytes. At the other end, cat echoes.
func BenchmarkRoundTrip(b *testing.B) {
	master, terminal, err := pty.Open()
	if err != nil {
		b.Fatal(err)
	}
	defer master.Close()
	defer terminal.Close()
	const fields = "[{name: encounter, type: u32}, {name: sequence, type: u32}, {name: range, type: f32}]"
	rig := rigOf(b, "driver: serial, baud: 4000000, framing: cobs, checksum: crc32, send: "+fields+", receive: "+fields+", port: "+terminal.Name())
	bank := must(Open(rig, time.Millisecond))
	defer bank.Close()
	unix.SetNonblock(int(master.Fd()), false)
	echo := exec.Command("cat")
	echo.Stdin, echo.Stdout = master, master
	if err := echo.Start(); err != nil {
		b.Fatal(err)
	}
	defer echo.Wait()
	defer echo.Process.Kill()
	bare := must(unix.Open(terminal.Name(), unix.O_RDWR|unix.O_NOCTTY, 0))
	defer unix.Close(bare)

	compareRoundTrips(b, bank, bare, 18)
}

// compareRoundTrips takes turns between lockstep frames and bare exchanges of this size.
func compareRoundTrips(b *testing.B, bank *Bank, bare, size int) {
	bank.Begin()
	frame, buf := int64(0), make([]byte, size)
	ways := [2]func(){func() {
		bank.Read()
		for bank.Write(frame); !must(bank.Await()); {
		}
		frame++
	}, func() {
		for n := must(unix.Write(bare, buf)); n > 0; {
			n -= must(unix.Read(bare, buf))
		}
	}}
	var times [2][]float64
	for n := 0; b.Loop(); n++ {
		start := time.Now()
		ways[n/100%2]()
		times[n/100%2] = append(times[n/100%2], float64(time.Since(start)))
	}
	if len(times[1]) > 0 {
		driver, plain := slices.Sorted(slices.Values(times[0]))[len(times[0])/2], slices.Sorted(slices.Values(times[1]))[len(times[1])/2]
		b.ReportMetric(driver, "driver-ns")
		b.ReportMetric(plain, "bare-ns")
		b.ReportMetric(driver/plain, "ratio")
	}
}
