package shm

import (
	"sync/atomic"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	futexWait = 0
	futexWake = 1
)

func wakeSleeper(count *atomic.Uint32) {
	_, _, _ = unix.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(count)), futexWake, 1, 0, 0, 0)
}

// sleepWhile sleeps while the count is as it was seen, for the patience's time-out at most.
func sleepWhile(count *atomic.Uint32, seen uint32, p Patience) {
	limit := unix.NsecToTimespec(int64(p.Timeout))
	if p.Raw {
		_, _, _ = unix.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(count)), futexWait, uintptr(seen), uintptr(unsafe.Pointer(&limit)), 0, 0)
	} else {
		sleepWithoutProcessor(count, seen, &limit)
	}
}

// sleepWithoutProcessor gives Go's processor back at once. Through an ordinary system call, the runtime's monitor
// would look at it some sixty times first, each time by a timer whose interrupt may delay a frame on the same core.
//
//go:nosplit
//go:norace
func sleepWithoutProcessor(count *atomic.Uint32, seen uint32, limit *unix.Timespec) {
	entersyscallblock()
	_, _, _ = syscall.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(count)), futexWait, uintptr(seen), uintptr(unsafe.Pointer(limit)), 0, 0)
	exitsyscall()
}

// The runtime keeps these two for other packages: see go.dev/issue/67401.

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()

func yieldCore() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }
