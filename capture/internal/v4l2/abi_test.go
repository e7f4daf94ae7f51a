package v4l2

import (
	"strconv"
	"testing"
	"unsafe"
)

// The figures are the C compiler's, for linux/videodev2.h.
func TestLayoutIsTheKernels(t *testing.T) {
	var b buffer
	var f format
	got := [...]uintptr{
		unsafe.Sizeof(b), unsafe.Offsetof(b.seconds), unsafe.Offsetof(b.sequence), unsafe.Offsetof(b.offset), unsafe.Offsetof(b.length),
		unsafe.Sizeof(f), unsafe.Offsetof(f.width), dequeueBuffer,
	}
	want := map[int][8]uintptr{
		32: {68, 20, 44, 52, 56, 204, 4, 0xC0445611},
		64: {88, 24, 56, 64, 72, 208, 8, 0xC0585611},
	}[strconv.IntSize]
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
