package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"deercamd/internal/clip"
	"deercamd/internal/testenv"
)

func TestExportTakesEveryClipWhenTheRecordOfTheClockIsDamaged(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeConfig(t, dir, "/dev/video0", "")
	testenv.Must(t, os.CopyFS(filepath.Join(dir, "store"), os.DirFS("../../internal/clip/testdata/store-v1")))
	testenv.WriteFiles(t, dir, map[string]string{"store/" + clip.FixesName: "\x00\x00"})
	p := start(t, dir, "export", "--config", "node.toml", "out").wantExit(exitOK)
	if log := p.log(); !strings.Contains(p.out(), " 2 written") || !strings.Contains(log, "times.json: damaged") || !strings.Contains(log, "2 of them may be wrong") {
		t.Errorf("it said:\n%s%s", p.out(), log)
	}
}
