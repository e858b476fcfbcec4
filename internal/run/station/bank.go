package station

import (
	"math/rand/v2"
	"runtime"
	"time"
	"unsafe"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/awake"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

const (
	countEvery   = 50 * time.Millisecond
	countersSize = int(unsafe.Sizeof(drivers.Counters{}))
)

// bytesOf returns the memory of a device's counters, which are all u64. A frame can copy that without allocating.
func bytesOf(c *drivers.Counters) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(c)), countersSize)
}

// A meteredBank counts the process's allocations from each encounter's start to its
// last frame, and then gives notice of the devices' counters. Meanwhile it keeps the core awake.
type meteredBank struct {
	*drivers.Bank
	*Executive
	keeper      *awake.Keeper
	counters    []byte
	counted     time.Duration // when the counters last went out
	frames      uint8         // in lockstep, since the clock was last read
	stats       runtime.MemStats
	allocations uint64
	collected   uint64 // the bytes allocated in all, at the last collection
}

func (m *meteredBank) Begin() {
	m.Bank.Begin()
	runtime.ReadMemStats(&m.stats)
}

func (m *meteredBank) Write(frame int64) error {
	err := m.Bank.Write(frame)
	if m.frames++; m.frames%4 == 0 {
		m.count(rtexec.Now())
	}
	return err
}

func (m *meteredBank) WriteAt(frame int64, due time.Duration) (ready, left time.Duration, err error) {
	if m.Busy > 0 {
		for end := rtexec.Now() + rand.N(m.Busy); rtexec.Now() < end; {
		}
	}
	ready, left, err = m.Bank.WriteAt(frame, due)
	m.keeper.Follow()
	m.count(left)
	return ready, left, err
}

func (m *meteredBank) Hold() error {
	m.count(rtexec.Now())
	return m.Bank.Hold()
}

// count passes the devices' counters on for the page, unless it has lately.
func (m *meteredBank) count(now time.Duration) {
	if now-m.counted < countEvery || m.devices == 0 {
		return
	}
	for i := range m.devices {
		copy(m.counters[i*countersSize:], bytesOf(m.Counters(i)))
	}
	m.counted = now
	m.link.Journal.Write(&control.Entry{Kind: control.Counted, Text: m.counters})
}

func (m *meteredBank) Finish(waiting func()) (suspect string, err error) {
	m.keeper.Rest()
	before := m.stats.Mallocs
	runtime.ReadMemStats(&m.stats)
	m.allocations += m.stats.Mallocs - before
	suspect, err = m.Bank.Finish(waiting)
	warnings := warningsOf(m.Bank)
	if model, warns := m.model.(interface{ Warnings() []warning.Warning }); warns {
		warnings = append(warnings, model.Warnings()...)
	}
	m.notice(Notice{Devices: m.Statistics(), Suspect: suspect, Warnings: warnings})
	if m.stats.TotalAlloc-m.collected > maxGarbage {
		m.collected = m.stats.TotalAlloc
		runtime.GC()
	}
	return suspect, err
}
