package uplink

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"deercamd/internal/protocol"
)

const (
	defaultPatience = time.Minute
	probePatience   = 10 * time.Second
	maxTokenLength  = 512
)

// StationOptions say how to reach a station.
type StationOptions struct {
	// URL is the station's address, such as http://station.local:8420.
	URL string
	// Node and Token are the arguments and the output of `station add-node`.
	Node, Token string
	// Patience is how long a request may make no progress; 0 means a minute.
	Patience time.Duration
	Link     *Link
}

// Station is a client of one station. It is safe for concurrent use.
type Station struct {
	base        string
	node, token string
	patience    time.Duration
	client      *http.Client
}

// NewStation checks the options. It makes no contact.
func NewStation(options StationOptions) (*Station, error) {
	// The address is never quoted, as it might hold a password.
	base, err := url.Parse(options.URL)
	switch {
	case err != nil || base.Hostname() == "" || base.Scheme != "http" && base.Scheme != "https":
		return nil, errors.New(`the url must look like "http://station.local:8420" or "https://example.org"`)
	case base.User != nil || strings.ContainsAny(options.URL, "?#"):
		return nil, errors.New("the url must have no user name, password, query or fragment")
	case options.Token == "":
		return nil, errors.New("the token is missing: `deercamd station add-node` prints one")
	case len(options.Token) > maxTokenLength || strings.ContainsFunc(options.Token, func(c rune) bool { return c <= ' ' || c > '~' }):
		return nil, errors.New("the token has spaces or other stray characters: copy it as `deercamd station add-node` printed it")
	}
	if err := protocol.CheckNodeName(options.Node); err != nil {
		return nil, err
	}
	return &Station{
		base: strings.TrimRight(base.String(), "/"),
		node: options.Node, token: options.Token,
		patience: cmp.Or(options.Patience, defaultPatience),
		client: &http.Client{
			Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: 5 * time.Second},
			// A redirect is a captive portal's doing, and the token must not follow it.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}, nil
}

// Probe reports whether the station answers and accepts the token.
func (s *Station) Probe(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, probePatience, fmt.Errorf("no answer in %v", probePatience))
	defer cancel()
	answer, err := s.do(ctx, request{method: http.MethodOptions, path: protocol.UploadsPath})
	if err == nil && !strings.Contains(answer.header.Get("Tus-Version"), tusVersion) {
		return errors.New("what answers is not a deercamd station")
	}
	return err
}

// Send delivers a file. It returns nil only with the station's receipt, which
// says that the file is verified and on its disk.
//
// The station knows an upload by its SHA-256. So sending the same bytes again,
// from any process, resumes where the last attempt ended, and a file that has
// arrived is not sent twice.
func (s *Station) Send(ctx context.Context, upload Upload) error {
	sum, err := upload.sum()
	if err != nil {
		return err
	}
	location, err := s.create(ctx, upload, sum)
	if err != nil {
		return err
	}
	if err := s.transfer(ctx, location, upload); err != nil {
		return err
	}
	answer, err := s.do(ctx, request{method: http.MethodGet, path: protocol.ReceiptsPath + sum})
	if err != nil {
		return err
	}
	var receipt protocol.Receipt
	if json.Unmarshal(answer.body, &receipt) != nil || receipt.SHA256 != sum || receipt.Bytes != upload.Size {
		return errors.New("the answer is not a receipt for this clip")
	}
	return nil
}

// Knows reports whether the station has a file, or an unfinished upload of it.
// It begins none.
func (s *Station) Knows(ctx context.Context, upload Upload) (bool, error) {
	sum, err := upload.sum()
	if err != nil {
		return false, err
	}
	answer, err := s.do(ctx, request{method: http.MethodHead, path: protocol.UploadsPath + protocol.UploadID(sum, s.node)})
	if refused, ok := errors.AsType[refusal](err); ok && refused.status == http.StatusNotFound {
		return false, nil
	}
	if err == nil && answer.header.Get("Upload-Offset") == "" {
		err = errors.New("the answer gives no Upload-Offset")
	}
	return err == nil, err
}

// Close drops the connections that are kept for reuse.
func (s *Station) Close() error {
	s.client.CloseIdleConnections()
	return nil
}
