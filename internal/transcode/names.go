package transcode

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Check reports whether the job's file names make sense together.
func (j Job) Check() error {
	_, err := j.check()
	return err
}

func (j Job) check() (containerKind, error) {
	input := j.Input
	if input == "-" {
		input = "/dev/stdin"
	}
	switch {
	case j.Output == "-" || j.Recon == "-":
		return 0, fmt.Errorf("an output cannot be %q; to write to a pipe, name /dev/stdout", "-")
	case sameFile(input, j.Output):
		return 0, fmt.Errorf("the output %s is the input; choose another name", j.Output)
	case j.Recon != "" && sameFile(input, j.Recon):
		return 0, fmt.Errorf("--recon %s is the input; choose another name", j.Recon)
	case j.Recon != "" && sameFile(j.Output, j.Recon):
		return 0, fmt.Errorf("--recon %s is also the output; choose another name", j.Recon)
	}
	switch strings.ToLower(filepath.Ext(j.Output)) {
	case ".mp4":
		return mp4Kind, nil
	case ".h264", ".264":
		return annexBKind, nil
	}
	if info, err := os.Stat(j.Output); err == nil && !info.Mode().IsRegular() || j.Output == "/dev/stdout" {
		return annexBKind, nil
	}
	return 0, fmt.Errorf("cannot tell the format of %s: its name must end in .mp4 or .h264", j.Output)
}

// sameFile reports whether writing to one path would replace the other.
func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
	}
	if filepath.Base(a) != filepath.Base(b) {
		return false
	}
	dirA, errA := os.Stat(filepath.Dir(a))
	dirB, errB := os.Stat(filepath.Dir(b))
	return errA == nil && errB == nil && os.SameFile(dirA, dirB)
}
