// Package status is how a running node answers `deercamd status`: the report,
// its wording for people, and the Unix socket that carries it.
package status

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	socketName = "status.sock"
	socketMode = 0o660
	// maxAnswerSize is well within a socket's buffer, so that a client who never
	// reads holds nobody up.
	maxAnswerSize = 64 << 10
	patience      = 5 * time.Second
)

// Server writes a [Report], as a line of JSON, to whoever connects, and hangs
// up. It reads nothing.
type Server struct {
	listener net.Listener
	path     string
	done     chan struct{}
}

// Serve answers in the folder dir until Close. The caller must hold the store's
// lock, which is what makes a socket that is found there a stale one.
func Serve(dir string, report func() Report) (*Server, error) {
	s := &Server{path: filepath.Join(dir, socketName), done: make(chan struct{})}
	if err := s.listen(); err != nil {
		return nil, fmt.Errorf("cannot listen at %s: %w", s.path, err)
	}
	go s.run(report)
	return s, nil
}

func (s *Server) listen() error {
	if old, err := os.Lstat(s.path); err == nil {
		if old.Mode().Type() != fs.ModeSocket {
			return errors.New("another file has that name")
		}
		if err := os.Remove(s.path); err != nil {
			return err
		}
	}
	// Linux gives the file the socket's mode, less the umask. So it is never open
	// to others, and the chmod below only adds what the umask took.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		return errors.Join(raw.Control(func(fd uintptr) { err = unix.Fchmod(int(fd), socketMode) }), err)
	}}
	err := byShortPath(s.path, func(address string) (err error) {
		s.listener, err = config.Listen(context.Background(), "unix", address)
		return err
	})
	if err != nil {
		return err
	}
	s.listener.(*net.UnixListener).SetUnlinkOnClose(false) // the short path has lapsed
	if err := os.Chmod(s.path, socketMode); err != nil {
		return errors.Join(err, s.listener.Close(), os.Remove(s.path))
	}
	return nil
}

// byShortPath gives use an address that fits the 108 bytes which a socket has
// for it, however deep the folder lies.
func byShortPath(path string, use func(address string) error) error {
	folder, err := unix.Open(filepath.Dir(path), unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(folder)
	err = use(fmt.Sprintf("/proc/self/fd/%d/%s", folder, filepath.Base(path)))
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		return failure.Err // without the address, which would tell nobody anything
	}
	return err
}

func (s *Server) run(report func() Report) {
	defer close(s.done)
	for {
		conn, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(time.Second) // out of descriptors or memory, which may pass
			continue
		}
		// The client sees any failure as an answer that is missing or cut short.
		_ = conn.SetDeadline(time.Now().Add(time.Second))
		_ = json.NewEncoder(conn).Encode(report())
		_ = conn.Close()
	}
}

// Close stops answering and removes the socket.
func (s *Server) Close() error {
	err := errors.Join(os.Remove(s.path), s.listener.Close())
	<-s.done
	return err
}

// ErrNotRunning is wrapped when nothing listens.
var ErrNotRunning = errors.New("the daemon is not running")

// Ask gets the report of the node whose store is in dir. The JSON is as it
// came, with any keys that only a later release knows.
func Ask(ctx context.Context, dir string) (Report, json.RawMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	path := filepath.Join(dir, socketName)
	answer, err := fetch(ctx, path)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ECONNREFUSED):
		return Report{}, nil, fmt.Errorf("%w: nothing listens at %s", ErrNotRunning, path)
	case errors.Is(err, fs.ErrPermission):
		return Report{}, nil, fmt.Errorf("%s: permission denied; run this as the daemon's user, or join its group", path)
	case errors.Is(ctx.Err(), context.Canceled):
		return Report{}, nil, errors.New("interrupted")
	case errors.Is(err, os.ErrDeadlineExceeded), errors.Is(err, unix.EAGAIN):
		return Report{}, nil, fmt.Errorf("the daemon does not answer at %s; it may be stopped or stuck", path)
	case err != nil:
		return Report{}, nil, fmt.Errorf("cannot ask the daemon at %s: %w", path, err)
	}
	report, err := parse(answer)
	if err != nil {
		return Report{}, nil, fmt.Errorf("the answer at %s is not a status: %w", path, err)
	}
	return report, answer, nil
}

func fetch(ctx context.Context, path string) ([]byte, error) {
	var conn net.Conn
	err := byShortPath(path, func(address string) (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", address)
		return err
	})
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	return io.ReadAll(io.LimitReader(conn, maxAnswerSize+1))
}

func parse(answer []byte) (Report, error) {
	if len(answer) > maxAnswerSize {
		return Report{}, fmt.Errorf("it is longer than %d KiB", maxAnswerSize>>10)
	}
	var report Report
	err := json.Unmarshal(answer, &report)
	if err == nil && report.State == "" {
		err = errors.New("it names no state")
	}
	return report, err
}
