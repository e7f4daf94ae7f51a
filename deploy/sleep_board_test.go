//go:build board

package deploy_test

import (
	"path/filepath"
	"regexp"
	"testing"

	"deercamd/internal/testenv"
)

// TestSleepUnderSystemd has the unit's own user set the alarm, and ask logind.
func TestSleepUnderSystemd(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "qemu-system-aarch64")
	root, work, card := testenv.Root(t), t.TempDir(), filepath.Join(t.TempDir(), "card.img")
	program("cp", "-t", work, "cmd/deercamd/testdata/await.sh", "deploy/testdata/common.sh", "deploy/testdata/sleep.sh", "deploy/testdata/woken.sh").in(root).run(t)
	program("cp", released(t, "*_arm64.deb"), filepath.Join(work, "new.deb")).run(t)

	output := program(root+"/tools/debian-board", "--disk", card, work, "sleep.sh").run(t)
	if !regexp.MustCompile(`poweroff, with the wake alarm at '\d+'`).MatchString(output) {
		t.Errorf("the alarm was not set at the end of the shutdown:\n%s", output)
	}
	wantText(t, program(root+"/tools/debian-board", "--disk", card, work, "woken.sh").run(t), "msg=awake after=1m", "the battery is critical; powering off", "msg=stopped")
}
