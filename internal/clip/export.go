package clip

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"deercamd/internal/safefile"
	"deercamd/storage"
)

// ExportResult says what became of a store's clips.
type ExportResult struct {
	Written int
	// Present counts the clips that an earlier export had written.
	Present int
	// Unreadable holds the fault of each clip or volume that was left out.
	Unreadable []error
}

// Export copies a store's clips into dir as MP4 files, and leaves the store as
// it is. Of a clip that is being recorded it takes what is committed; a later
// export completes that file.
func Export(ctx context.Context, store *storage.Reader, dir string, progress func(done, total int64)) (ExportResult, error) {
	var result ExportResult
	if err := safefile.MkdirAll(dir); err != nil {
		return result, fmt.Errorf("cannot write to %s: %w", dir, err)
	}
	var clips []storage.Clip
	for stored, err := range store.Clips() {
		if err != nil {
			result.Unreadable = append(result.Unreadable, err)
			continue
		}
		clips = append(clips, stored)
	}
	for i, stored := range clips {
		if ctx.Err() != nil {
			return result, errors.New("interrupted; export again to get the rest")
		}
		progress(int64(i), int64(len(clips)))
		// ErrNotFound means that the daemon has delivered the clip meanwhile.
		if err := result.export(store, stored, dir); err != nil && !errors.Is(err, storage.ErrNotFound) {
			return result, err
		}
	}
	return result, nil
}

func (r *ExportResult) export(store *storage.Reader, stored storage.Clip, dir string) error {
	movie, err := OpenMovie(store, stored)
	if errors.Is(err, storage.ErrNotFound) {
		return err
	}
	if err != nil {
		r.Unreadable = append(r.Unreadable, err)
		return nil
	}
	path := filepath.Join(dir, movie.FileName())
	if old, err := os.Stat(path); err == nil && old.Mode().IsRegular() && old.Size() >= movie.Size() {
		r.Present++
		return nil
	}
	// Synced, since people wipe the card after an export.
	if err := safefile.CopySynced(path, io.NewSectionReader(movie, 0, movie.Size()), movie.Info.Start); err != nil {
		return err
	}
	r.Written++
	return nil
}
