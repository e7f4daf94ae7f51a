// Package station receives clips from nodes. It embeds tusd, admits nodes by
// their tokens, and gives a receipt for a clip once that is verified, synced
// and a plain MP4 file under clips/NODE/.
package station

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"time"

	"deercamd/internal/archive"
	"deercamd/internal/flock"
	"deercamd/internal/safefile"
)

// nodesFolder lies beside the folders of the archive.
const nodesFolder = "nodes"

const (
	maxHeaderSize = 32 << 10
	headerTimeout = 20 * time.Second
	idleTimeout   = time.Minute
	shutdownGrace = 5 * time.Second
)

// Station is an open station folder.
type Station struct {
	dir     string
	log     *slog.Logger
	lock    io.Closer
	archive *archive.Archive
	handler http.Handler
}

// Open takes the station in dir, and makes it if need be.
func Open(dir string, log *slog.Logger) (*Station, error) {
	s := &Station{dir: dir, log: log, archive: &archive.Archive{Dir: dir}}
	if err := s.open(); err != nil {
		return nil, fmt.Errorf("cannot open the station in %s: %w", dir, err)
	}
	return s, nil
}

func (s *Station) open() (err error) {
	for _, folder := range []string{archive.ClipsFolder, archive.IncomingFolder, nodesFolder, archive.ReceiptsFolder} {
		if err := safefile.MkdirAll(filepath.Join(s.dir, folder)); err != nil {
			return err
		}
	}
	if s.handler, err = s.routes(); err != nil {
		return err
	}
	s.lock, err = flock.Folder(filepath.Join(s.dir, archive.IncomingFolder))
	return err
}

// Serve answers on the listener until the context ends. Uploads under way are
// then cut, and resume when the station is back.
func (s *Station) Serve(ctx context.Context, listener net.Listener) error {
	requests, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	server := &http.Server{
		Handler:           s.handler,
		BaseContext:       func(net.Listener) context.Context { return requests },
		MaxHeaderBytes:    maxHeaderSize,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return errors.Join(err, server.Close())
	case <-ctx.Done():
	}
	stop()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		return server.Close()
	}
	return nil
}

// Close lets another station open the folder.
func (s *Station) Close() error {
	return s.lock.Close()
}
