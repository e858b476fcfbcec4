//go:build arm || 386

package shm

import "golang.org/x/sys/unix"

// The plain call of a 32-bit system refuses the locks of an open file.
const sysFcntl = unix.SYS_FCNTL64
