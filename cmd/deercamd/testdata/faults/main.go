// Faults runs on the emulated board. It makes a camera fail in each way that its
// driver can, and prints how soon the node that uses it records again.
//
//	faults DEVICE LINK STORE
//
// The node must already run, with its store in STORE and LINK as its source.
// Faults makes that link to DEVICE.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"deercamd/capture"
	"deercamd/frame"
	"deercamd/internal/status"
)

// The controls of the vivid driver.
const (
	dropPercent = 0xf0f040 + iota
	unplug
	flagFrame
	failBufferRequest
	failQueueing
	failStart
	failQueue
)

type rig struct{ device, store string }

func main() {
	r, link := rig{os.Args[1], os.Args[3]}, os.Args[2]
	log.SetFlags(0)
	log.SetOutput(os.Stdout)
	log.SetPrefix(r.device + ": ")

	r.awaitError("is it plugged in?")
	other, err := capture.OpenCamera(r.device, capture.CameraOptions{Width: 320, Height: 180, Rate: frame.Rate{Num: 5, Den: 1}})
	must(err)
	must(os.Symlink(r.device, link))
	r.awaitError("another program is using it")
	must(other.Close())
	r.recovers("busy at start", time.Now())

	for _, fault := range []struct {
		name     string
		controls []uint32
	}{
		{"unplugged", []uint32{unplug}},
		{"fatal queue error", []uint32{failQueue}},
		{"buffer refused", []uint32{failQueueing}},
		// These wait for the next start, which a queue error brings about.
		{"failed start", []uint32{failStart, failQueue}},
		{"no buffers", []uint32{failBufferRequest, failQueue}},
	} {
		r.breaks(fault.name, func() {
			for _, id := range fault.controls {
				r.set(id, 1)
			}
		}, func() {})
	}
	r.breaks("stalled", func() { r.set(dropPercent, 100) }, func() { r.set(dropPercent, 0) })

	r.loses("flagged frame", flagFrame, 1, 1)
	r.loses("dropped frames", dropPercent, 50, 3)
	r.set(dropPercent, 0)
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// set keeps the node open no longer than it must, since an unplugged camera
// comes back only once everybody has closed it.
func (r rig) set(id, value uint32) {
	const setControl = 0xc008561c
	file, err := os.OpenFile(r.device, os.O_RDWR, 0)
	must(err)
	defer file.Close()
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, file.Fd(), setControl, uintptr(unsafe.Pointer(&[2]uint32{id, value}))); errno != 0 {
		log.Fatalf("control %#x: %v", id, errno)
	}
}

func (r rig) await(what string, condition func(status.Report) bool) status.Report {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(100 * time.Millisecond) {
		report, text, err := status.Ask(context.Background(), r.store)
		if err == nil && condition(report) {
			return report
		}
		if time.Now().After(deadline) {
			log.Fatalf("gave up waiting for %s: %v %s", what, err, text)
		}
	}
}

func (r rig) report() status.Report {
	return r.await("a report", func(status.Report) bool { return true })
}

func (r rig) awaitError(cause string) {
	r.await(cause, func(s status.Report) bool {
		return s.State == status.NoCamera && s.Camera.Error != nil && strings.Contains(*s.Camera.Error, cause)
	})
}

// recovers waits for a frame to be encoded.
func (r rig) recovers(fault string, since time.Time) {
	frames := r.report().Encoder.Frames
	r.await("the end of "+fault, func(s status.Report) bool {
		return s.State == status.Recording && s.Camera.Error == nil && s.Encoder.Frames > frames
	})
	fmt.Printf("%s: %s: recording after %.1f s\n", r.device, fault, time.Since(since).Seconds())
}

// breaks counts from the fault, and mends the camera once the node has noticed.
func (r rig) breaks(fault string, inject, mend func()) {
	outages, since := r.report().Camera.Outages, time.Now()
	inject()
	r.await(fault, func(s status.Report) bool { return s.Camera.Outages > outages })
	mend()
	r.recovers(fault, since)
}

// loses wants so many frames counted as lost, and no outage for that.
func (r rig) loses(fault string, id, value uint32, frames int64) {
	before, since := r.report(), time.Now()
	r.set(id, value)
	after := r.await(fault, func(s status.Report) bool { return s.Dropped.ByCamera >= before.Dropped.ByCamera+frames })
	if after.Camera.Outages != before.Camera.Outages {
		log.Fatalf("%s closed the camera", fault)
	}
	r.recovers(fault, since)
}
