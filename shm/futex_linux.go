package shm

import (
	"sync/atomic"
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
		_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(count)), futexWait, uintptr(seen), uintptr(unsafe.Pointer(&limit)), 0, 0)
	}
}

func yieldCore() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }
