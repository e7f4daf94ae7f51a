//go:build board

package main

import (
	"os"
	"strings"
	"testing"
)

// CI has all 200 pushes on this machine, where they take half the time.
func TestBoardPushes(t *testing.T) {
	t.Parallel()
	output, _ := boardRun{arch: "arm64", goEnv: forARM64, script: "pushes.sh", tests: ".", files: map[string]string{"full": os.Getenv("DEERCAMD_FULL")}}.run(t)
	if !strings.Contains(output, "--- PASS: TestPushes") {
		t.Error("the pushes did not run")
	}
}
