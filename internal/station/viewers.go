package station

import (
	"net/http"
	"time"

	"deercamd/internal/station/page"
)

// routeViewers adds what people, and their Prometheus, may see. No token opens any of it.
func (s *Station) routeViewers(mux *http.ServeMux) {
	site := &page.Site{
		Dir: s.dir, Catalog: s.catalog, Fleet: s.fleet, Thumbnails: s.thumbnails, Gate: s.gate, Zone: time.Local, Log: s.log,
		Room: func() (int64, error) {
			left, _ := s.room.left() // fault has the cause
			return left, s.room.fault()
		},
		Limit: func(next http.Handler, w http.ResponseWriter, r *http.Request) { s.crowd.serve(viewers, next, w, r) },
	}
	site.Route(mux)
	mux.Handle("GET /metrics", site.Guard(s.serveMetrics))
}
