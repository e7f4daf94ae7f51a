package access

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"
)

// Why a request is not let in. Any other error is a fault of the password file.
var (
	ErrClosed   = errors.New("this station has no password, so its page is closed to the network")
	ErrLogIn    = errors.New("the password is needed")
	ErrWrong    = errors.New("that is not the password")
	ErrTooOften = errors.New("too many wrong passwords; try again in a minute")
)

const (
	cookieName    = "deercamd_login"
	loginLifetime = 30 * 24 * time.Hour
	maxLogins     = 256
	// queuePatience is how long a password waits for others to be checked.
	queuePatience = 10 * time.Second
)

type digest = [sha256.Size]byte

// Gate guards one station. It reads the password file for each request, so that a
// new password takes effect at once.
type Gate struct {
	dir string
	// hashing is full while a password is checked, which takes a core.
	hashing chan struct{}
	// known is a quick hash of the right password, once somebody has given it.
	// It belongs to whoever fills hashing.
	known   digest
	guesses guesses

	mu     sync.Mutex
	logins []login // oldest first
}

// login is a browser that has given the password which has that salt.
type login struct {
	cookie digest
	salt   string
	until  time.Time
}

// NewGate guards the station in dir.
func NewGate(dir string) *Gate {
	return &Gate{dir: dir, hashing: make(chan struct{}, 1)}
}

// HasPassword fails if there is one that cannot be used.
func (g *Gate) HasPassword() (bool, error) {
	h, err := readPassword(g.dir)
	return h != nil, err
}

type privateKey struct{}

// Listening marks the context of a listener's requests with its address.
func Listening(ctx context.Context, address net.Addr) context.Context {
	return context.WithValue(ctx, privateKey{}, IsLoopback(address))
}

// IsLoopback reports whether only this machine can reach an address.
func IsLoopback(address net.Addr) bool {
	tcp, ok := address.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback()
}

// isLocal reports whether a request is from somebody at this machine, or at the end
// of an SSH tunnel. A proxy, or a site whose name leads to 127.0.0.1, could bring
// anybody to a loopback address. nginx, left to its defaults, shows only by HTTP/1.0.
func isLocal(r *http.Request) bool {
	for name := range r.Header {
		if strings.HasPrefix(name, "X-Forwarded-") || name == "Forwarded" || name == "Via" || name == "X-Real-Ip" {
			return false
		}
	}
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = strings.Trim(r.Host, "[]")
	}
	address, _ := netip.ParseAddr(host) // a name is no loopback address
	private, _ := r.Context().Value(privateKey{}).(bool)
	return private && r.ProtoAtLeast(1, 1) && (strings.EqualFold(host, "localhost") || address.IsLoopback())
}

// Admit takes a login's cookie, or the password by HTTP Basic under any user name.
// It reports whether it was the cookie.
func (g *Gate) Admit(r *http.Request) (loggedIn bool, err error) {
	h, err := readPassword(g.dir)
	switch {
	case err != nil:
		return false, err
	case h == nil && isLocal(r):
		return false, nil
	case h == nil:
		return false, ErrClosed
	}
	cookie := cookieOf(r)
	g.mu.Lock()
	loggedIn = slices.ContainsFunc(g.logins, func(l login) bool { return l.cookie == cookie && l.salt == h.Salt && time.Now().Before(l.until) })
	g.mu.Unlock()
	if loggedIn {
		return true, nil
	}
	if _, password, ok := r.BasicAuth(); ok {
		return false, g.verify(r, *h, password)
	}
	return false, ErrLogIn
}

// LogIn gives a browser a cookie for the right password.
func (g *Gate) LogIn(w http.ResponseWriter, r *http.Request, password string) error {
	h, err := readPassword(g.dir)
	switch {
	case err != nil:
		return err
	case h == nil:
		return ErrClosed
	}
	if err := g.verify(r, *h, password); err != nil {
		return err
	}
	value := rand.Text()
	g.mu.Lock()
	g.logins = append(g.logins[max(len(g.logins)-maxLogins+1, 0):], login{sha256.Sum256([]byte(value)), h.Salt, time.Now().Add(loginLifetime)})
	g.mu.Unlock()
	setCookie(w, r, value, int(loginLifetime.Seconds()))
	return nil
}

// LogOut makes a browser's cookie worthless.
func (g *Gate) LogOut(w http.ResponseWriter, r *http.Request) {
	cookie := cookieOf(r)
	g.mu.Lock()
	g.logins = slices.DeleteFunc(g.logins, func(l login) bool { return l.cookie == cookie })
	g.mu.Unlock()
	setCookie(w, r, "", -1)
}

func cookieOf(r *http.Request) digest {
	cookie, err := r.Cookie(cookieName)
	if err != nil {
		return digest{}
	}
	return sha256.Sum256([]byte(cookie.Value))
}

// setCookie gives no path, which leaves it to the browser, who knows a proxy's prefix.
func setCookie(w http.ResponseWriter, r *http.Request, value string, seconds int) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName, Value: value, MaxAge: seconds, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}

// verify lets one password in at a time, so that guesses made together are all counted.
func (g *Gate) verify(r *http.Request, h hashed, password string) error {
	from := originOf(r)
	if !g.guesses.allowed(from, time.Now()) {
		return ErrTooOften
	}
	select {
	case g.hashing <- struct{}{}:
		defer func() { <-g.hashing }()
	case <-time.After(queuePatience):
		return ErrTooOften
	case <-r.Context().Done():
		return ErrTooOften
	}
	if !g.guesses.allowed(from, time.Now()) {
		return ErrTooOften
	}
	quick := sha256.Sum256([]byte(h.Salt + password))
	if subtle.ConstantTimeCompare(quick[:], g.known[:]) == 1 || len(password) <= MaxBytes && h.matches(password) {
		g.known = quick
		return nil
	}
	g.guesses.fail(from, time.Now())
	return ErrWrong
}
