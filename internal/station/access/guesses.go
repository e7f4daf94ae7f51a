package access

import (
	"maps"
	"net/http"
	"net/netip"
	"sync"
	"time"
)

const (
	// An origin has freeGuesses, and earns one back every guessPeriod.
	freeGuesses = 5
	guessPeriod = 12 * time.Second
)

// guesses slows down those who give wrong passwords.
type guesses struct {
	mu sync.Mutex
	// forgiven is when each origin will have all its guesses again.
	forgiven map[netip.Prefix]time.Time
}

// originOf is a request's address, or in IPv6 its network.
func originOf(r *http.Request) netip.Prefix {
	from, _ := netip.ParseAddrPort(r.RemoteAddr) // without one, all count as the same
	address := from.Addr().Unmap()
	origin, _ := address.Prefix(min(address.BitLen(), 64))
	return origin
}

func (g *guesses) allowed(origin netip.Prefix, now time.Time) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.forgiven[origin].Sub(now) <= (freeGuesses-1)*guessPeriod
}

func (g *guesses) fail(origin netip.Prefix, now time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	maps.DeleteFunc(g.forgiven, func(_ netip.Prefix, at time.Time) bool { return at.Before(now) })
	if g.forgiven == nil {
		g.forgiven = map[netip.Prefix]time.Time{}
	}
	if at, known := g.forgiven[origin]; known {
		g.forgiven[origin] = at.Add(guessPeriod)
	} else {
		g.forgiven[origin] = now.Add(guessPeriod)
	}
}
