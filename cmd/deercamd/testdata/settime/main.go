// Settime sets the clock to a Unix time and tells the kernel that it is right, as
// a time service does. It runs only on the emulated board.
package main

import (
	"bytes"
	"log"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

func main() {
	if machine, _ := os.ReadFile("/proc/device-tree/compatible"); !bytes.HasPrefix(machine, []byte("linux,dummy-virt")) {
		log.Fatal("this is not the emulated board")
	}
	seconds, err := strconv.ParseInt(os.Args[1], 10, 64)
	if err == nil {
		err = unix.Settimeofday(new(unix.NsecToTimeval(seconds * 1e9)))
	}
	if err == nil {
		_, err = unix.Adjtimex(&unix.Timex{Modes: unix.ADJ_STATUS | unix.ADJ_MAXERROR, Maxerror: 1000})
	}
	if err != nil {
		log.Fatal(err)
	}
}
