//go:build !linux

package uplink

import "syscall"

func limitUnsent(_, _ string, _ syscall.RawConn) error { return nil }
