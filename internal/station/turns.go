package station

import (
	"context"
	"io"
	"net/http"
	"os"
	"sync"
	"time"
)

// drainGrace lets a request whose link was cut store what has already arrived.
const drainGrace = 100 * time.Millisecond

// turns gives an upload to one request at a time. A new one ends the one before,
// whose link may have died unnoticed. tusd's locks would do so too, but they
// race with a PATCH that is just beginning, and can miss it.
type turns struct {
	mu      sync.Mutex
	current map[string]*turn // by upload
}

// turn is a request's hold on an upload, and its body.
type turn struct {
	io.ReadCloser
	over chan struct{}

	mu sync.Mutex
	// link is nil unless a body may be awaited.
	link        *http.ResponseController
	interrupted bool
}

func (ts *turns) inTurn(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		id := r.PathValue("id")
		t := &turn{ReadCloser: r.Body, over: make(chan struct{})}
		if r.ContentLength != 0 {
			t.link = http.NewResponseController(w)
		}
		if id != "" {
			ts.take(id, t)
		}
		defer ts.release(id, t)
		defer context.AfterFunc(r.Context(), t.interrupt)()
		r = r.WithContext(r.Context()) // a copy, as the server looks at the body that it made
		r.Body = t
		next.ServeHTTP(w, r)
	})
}

func (ts *turns) take(id string, t *turn) {
	ts.mu.Lock()
	previous := ts.current[id]
	ts.current[id] = t
	ts.mu.Unlock()
	if previous != nil {
		defer time.AfterFunc(drainGrace, previous.interrupt).Stop()
		<-previous.over
	}
}

func (ts *turns) release(id string, t *turn) {
	t.mu.Lock()
	t.link = nil
	t.mu.Unlock()
	ts.mu.Lock()
	if ts.current[id] == t {
		delete(ts.current, id)
	}
	ts.mu.Unlock()
	close(t.over)
}

func (t *turn) interrupt() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.interrupted = true
	t.endReading()
}

func (t *turn) endReading() {
	if t.interrupted && t.link != nil {
		_ = t.link.SetReadDeadline(time.Now())
	}
}

func (t *turn) Read(p []byte) (int, error) {
	t.mu.Lock()
	t.endReading() // again, as tusd puts the deadline off after each read
	interrupted := t.interrupted
	t.mu.Unlock()
	if interrupted {
		return 0, os.ErrDeadlineExceeded
	}
	return t.ReadCloser.Read(p)
}
