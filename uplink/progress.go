package uplink

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"sync"
	"time"
)

const defaultPatience = time.Minute

// watch ends a context when the work under it makes no progress.
type watch struct {
	ctx      context.Context
	cancel   context.CancelCauseFunc
	timer    *time.Timer
	patience time.Duration
	// reading is held while the caller's content is read.
	reading sync.Mutex
}

func watchProgress(ctx context.Context, patience time.Duration) (context.Context, *watch) {
	w := &watch{patience: patience}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.timer = time.AfterFunc(patience, func() { w.cancel(fmt.Errorf("no progress in %v", patience)) })
	return w.ctx, w
}

// progress puts the deadline off, or says why the work should end.
func (w *watch) progress() error {
	if w.ctx.Err() == nil {
		w.timer.Reset(w.patience)
	}
	return context.Cause(w.ctx)
}

// stop returns when no reader will touch its content again, though whoever was
// given one may live on.
func (w *watch) stop() {
	w.cancel(nil)
	w.reading.Lock()
	defer w.reading.Unlock()
	w.timer.Stop()
}

// reader counts each read as progress: more is asked for only once the link or
// the medium has taken the last.
func (w *watch) reader(content io.ReaderAt, offset, size int64) io.Reader {
	return watchedReader{io.NewSectionReader(content, offset, size), w}
}

type watchedReader struct {
	content io.Reader
	watch   *watch
}

func (r watchedReader) Read(p []byte) (int, error) {
	r.watch.reading.Lock()
	defer r.watch.reading.Unlock()
	if err := r.watch.progress(); err != nil {
		return 0, err
	}
	return r.content.Read(p[:min(len(p), writeStep)])
}

func sectionOf(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// turn is a lock that one can give up waiting for. Make it with room for one.
type turn chan struct{}

func (t turn) take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (t turn) release() { <-t }
