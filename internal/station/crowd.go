package station

import (
	"container/list"
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
)

// Limits on what goes on at once. The first is well above the next two together,
// so that there is always a connection to drop.
const (
	maxConnections    = 1024
	maxNodeRequests   = 512
	maxViewerRequests = 64
	maxOfOneNode      = 16
)

// viewers stands for those who use the page. It is no node's name.
const viewers = ""

// crowd limits connections and requests. A connection is spare unless it carries
// a request that was admitted, and a newcomer displaces the longest spare. So
// strangers who hold connections open keep nobody out.
type crowd struct {
	refused *atomic.Int64

	mu     sync.Mutex
	places map[net.Conn]*list.Element // nil unless spare
	spare  list.List                  // of net.Conn, the longest first
	busy   map[string]int             // requests, by node
	total  int                        // of all nodes
}

type connKey struct{}

func newCrowd(refused *atomic.Int64) *crowd {
	return &crowd{refused: refused, places: map[net.Conn]*list.Element{}, busy: map[string]int{}}
}

// arrive is an [http.Server.ConnContext].
func (c *crowd) arrive(ctx context.Context, conn net.Conn) context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.places) >= maxConnections {
		c.dropLongest()
	}
	c.places[conn] = c.spare.PushBack(conn)
	return context.WithValue(ctx, connKey{}, conn)
}

func (c *crowd) dropLongest() {
	conn := c.spare.Front().Value.(net.Conn)
	c.forget(conn)
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn() // a farewell could wait for the peer
	}
	_ = conn.Close()
}

func (c *crowd) dropSpare() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.spare.Len() > 0 {
		c.dropLongest()
	}
}

// follow is an [http.Server.ConnState].
func (c *crowd) follow(conn net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.forget(conn)
	}
}

func (c *crowd) forget(conn net.Conn) {
	if place := c.places[conn]; place != nil {
		c.spare.Remove(place)
	}
	delete(c.places, conn)
}

// serve runs an admitted request of a node, or of [viewers], unless there are too many.
func (c *crowd) serve(who string, next http.Handler, w http.ResponseWriter, r *http.Request) {
	conn, _ := r.Context().Value(connKey{}).(net.Conn)
	if status, reason := c.enter(who, conn); status != http.StatusOK {
		c.refused.Add(1)
		w.Header().Set("Retry-After", "30")
		refuseAtOnce(w, status, reason)
		return
	}
	defer c.leave(who, conn)
	next.ServeHTTP(w, r)
}

func (c *crowd) enter(who string, conn net.Conn) (status int, reason string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case who == viewers && c.busy[who] >= maxViewerRequests, who != viewers && c.total >= maxNodeRequests:
		return http.StatusServiceUnavailable, "the station has too many requests at once; try again"
	case who != viewers && c.busy[who] >= maxOfOneNode:
		return http.StatusTooManyRequests, "this node has too many requests at once; try again"
	}
	c.count(who, 1)
	if place := c.places[conn]; place != nil {
		c.spare.Remove(place)
		c.places[conn] = nil
	}
	return http.StatusOK, ""
}

func (c *crowd) leave(who string, conn net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.count(who, -1)
	if _, open := c.places[conn]; open {
		c.places[conn] = c.spare.PushBack(conn)
	}
}

func (c *crowd) count(who string, change int) {
	if who != viewers {
		c.total += change
	}
	if c.busy[who] += change; c.busy[who] == 0 {
		delete(c.busy, who)
	}
}

// size is the number of open connections, and of nodes' requests.
func (c *crowd) size() (connections, requests int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.places), c.total
}

// refuseAtOnce does not wait for a request's body.
func refuseAtOnce(w http.ResponseWriter, status int, reason string) {
	w.Header().Set("Connection", "close")
	http.Error(w, reason, status)
}
