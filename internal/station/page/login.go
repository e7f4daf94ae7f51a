package page

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"deercamd/internal/station/access"
)

const (
	maxFormSize = 4 << 10
	formTimeout = 20 * time.Second
)

type loggedInKey struct{}

// Guard lets those through whom the gate admits.
func (s *Site) Guard(next http.HandlerFunc) http.Handler {
	return protect(func(w http.ResponseWriter, r *http.Request) {
		loggedIn, err := s.Gate.Admit(r)
		if err != nil {
			s.turnAway(w, r, err, strings.TrimPrefix(r.URL.RequestURI(), "/"))
			return
		}
		s.Limit(next, w, r.WithContext(context.WithValue(r.Context(), loggedInKey{}, loggedIn)))
	})
}

type loginView struct {
	frame
	// Next is where a login leads, from the root.
	Next, Error string
	Closed      bool
}

// turnAway gives a browser the form, and a program the reason.
func (s *Site) turnAway(w http.ResponseWriter, r *http.Request, err error, next string) {
	view := loginView{frame: frame{Title: "Log in", Root: rootOf(r), Bare: true}, Next: next}
	status := http.StatusUnauthorized
	switch {
	case errors.Is(err, access.ErrLogIn), errors.Is(err, access.ErrWrong):
	case errors.Is(err, access.ErrClosed):
		status, view.Title, view.Closed = http.StatusForbidden, "No password", true
	case errors.Is(err, access.ErrTooOften):
		status = http.StatusTooManyRequests
		w.Header().Set("Retry-After", "60")
	default:
		s.Log.Error("the page is closed", "error", err)
		status, err = http.StatusInternalServerError, errors.New("the station cannot read its password; see its log")
	}
	if !strings.HasPrefix(r.UserAgent(), "Mozilla/") {
		w.Header().Set("WWW-Authenticate", `Basic realm="deercamd", charset="UTF-8"`)
		http.Error(w, err.Error(), status)
		return
	}
	if !errors.Is(err, access.ErrLogIn) {
		view.Error = sentence(err.Error())
	}
	render(s, w, status, "login", view)
}

func (s *Site) logIn(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(formTimeout))
	r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
	if err := r.ParseForm(); err != nil {
		http.Error(w, "the form is damaged, or above 4 KiB", http.StatusBadRequest)
		return
	}
	next := r.PostForm.Get("next")
	if err := s.Gate.LogIn(w, r, r.PostForm.Get("password")); err != nil {
		if errors.Is(err, access.ErrWrong) {
			s.Log.Warn("a wrong password was given", "from", r.RemoteAddr)
		}
		s.turnAway(w, r, err, next)
		return
	}
	goTo(w, next)
}

func (s *Site) logOut(w http.ResponseWriter, r *http.Request) {
	s.Gate.LogOut(w, r)
	w.Header().Set("Clear-Site-Data", `"cache"`)
	goTo(w, "")
}

// goTo leads from a route at the top to a place below the root, and to no other site.
func goTo(w http.ResponseWriter, place string) {
	if _, err := url.Parse("./" + place); err != nil {
		place = ""
	}
	w.Header().Set("Location", "./"+place)
	w.WriteHeader(http.StatusSeeOther)
}
