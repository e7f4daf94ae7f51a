package station

import (
	"encoding/json"
	"net/http"
)

const wellbeingPath = "/healthz"

// serveWellbeing needs no password, and so tells nothing of nodes or clips.
func (s *Station) serveWellbeing(w http.ResponseWriter, _ *http.Request) {
	answer := struct {
		Status string `json:"status"`
		Error  string `json:"error,omitempty"`
	}{Status: "ok"}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	if err := s.room.fault(); err != nil {
		answer.Status, answer.Error = "failing", err.Error()
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	_ = json.NewEncoder(w).Encode(answer) // whoever misses it asks again
}
