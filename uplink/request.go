package uplink

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const maxAnswerSize = 4 << 10

type request struct {
	method, path string
	header       map[string]string
	body         *io.SectionReader
}

type answer struct {
	header http.Header
	body   []byte
}

// refusal is an answer with a status other than 2xx.
type refusal struct {
	method string
	status int
	line   string
}

func (r refusal) Error() string {
	return fmt.Sprintf("%s was answered with status %d %.200q", r.method, r.status, r.line)
}

// do makes one request, and gives it up when it stops making progress. Any
// status but 2xx is an error.
func (s *Station) do(ctx context.Context, r request) (answer, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(s.patience, func() { cancel(fmt.Errorf("no progress in %v", s.patience)) })
	defer watchdog.Stop()

	req, err := http.NewRequestWithContext(ctx, r.method, s.base+r.path, nil)
	if err != nil {
		return answer{}, err
	}
	if r.body != nil {
		req.ContentLength = r.body.Size()
		req.Body = io.NopCloser(watchedReader{r.body, func() { watchdog.Reset(s.patience) }})
	}
	req.Header.Set("Tus-Resumable", tusVersion)
	req.Header.Set("Authorization", "Bearer "+s.token)
	for name, value := range r.header {
		req.Header.Set(name, value)
	}
	response, err := s.client.Do(req)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err // without the long address
	}
	if err != nil {
		return answer{}, s.withoutToken(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerSize))
	switch {
	case response.StatusCode == http.StatusUnauthorized:
		return answer{}, ErrUnauthorized
	case response.StatusCode/100 != 2:
		line, _, _ := strings.Cut(strings.ReplaceAll(string(body), s.token, "[token]"), "\n")
		return answer{}, refusal{r.method, response.StatusCode, line}
	}
	return answer{header: response.Header, body: body}, s.withoutToken(err)
}

// withoutToken is for what is not HTTP, which errors quote, and which may be an
// echo of the request.
func (s *Station) withoutToken(err error) error {
	if err == nil || !strings.Contains(err.Error(), s.token) {
		return err
	}
	return errors.New(strings.ReplaceAll(err.Error(), s.token, "[token]"))
}

// watchedReader reports each read: the transport asks for more only once the
// link has taken the last.
type watchedReader struct {
	io.Reader
	progress func()
}

func (w watchedReader) Read(p []byte) (int, error) {
	w.progress()
	return w.Reader.Read(p)
}
