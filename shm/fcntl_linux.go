//go:build !(arm || 386)

package shm

import "golang.org/x/sys/unix"

const sysFcntl = unix.SYS_FCNTL
