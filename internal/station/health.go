package station

import (
	"errors"
	"io"
	"net/http"
	"time"

	"deercamd/internal/protocol"
)

// healthTimeout lets the largest report pass a link of 5 kbit/s.
const healthTimeout = 2 * time.Minute

func (s *Station) takeHealth(w http.ResponseWriter, r *http.Request) {
	refuse := func(status int, err error) {
		w.Header().Set("Connection", "close") // do not wait for the rest
		http.Error(w, err.Error(), status)
	}
	if r.ContentLength > protocol.MaxHealthSize {
		refuse(http.StatusRequestEntityTooLarge, protocol.ErrHealthTooLarge)
		return
	}
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(healthTimeout))
	health, err := io.ReadAll(io.LimitReader(r.Body, protocol.MaxHealthSize+1))
	if err == nil {
		err = protocol.CheckHealth(health)
	}
	switch {
	case errors.Is(err, protocol.ErrHealthTooLarge):
		refuse(http.StatusRequestEntityTooLarge, err)
	case err != nil:
		refuse(http.StatusBadRequest, err)
	case !protocol.HasDigest(r.Header.Get("Content-Digest"), health):
		refuse(http.StatusBadRequest, errors.New("Content-Digest must give the body's sha-256"))
	default:
		if err := s.archive.SetHealth(nodeOf(r.Context()), health); err != nil {
			s.log.Error("cannot store a node's health", "error", err)
			refuse(http.StatusInsufficientStorage, errors.New("the station cannot store the report; see its log"))
			return
		}
		w.WriteHeader(http.StatusNoContent)
	}
}
