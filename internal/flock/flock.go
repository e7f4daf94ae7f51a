// Package flock lets one process at a time own a folder.
package flock

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// Folder takes the folder until the result is closed or the process ends.
func Folder(dir string) (io.Closer, error) {
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	err = unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if err == nil {
		return folder, nil
	}
	_ = folder.Close()
	if errors.Is(err, unix.EWOULDBLOCK) {
		return nil, errors.New("another deercamd is using it")
	}
	return nil, err
}
