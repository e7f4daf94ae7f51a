package station

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"time"
)

// Answers returns an error unless the station that listens at an address of this
// machine answers a request. Any answer will do.
func Answers(ctx context.Context, address net.Addr, secure bool) error {
	const patience = 10 * time.Second
	url := "http://station" + wellbeingPath
	if secure {
		url = "https://station" + wellbeingPath
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	client := http.Client{Timeout: patience, Transport: &http.Transport{
		DisableKeepAlives: true,
		TLSClientConfig:   &tls.Config{InsecureSkipVerify: true}, // it is our own socket, and nothing secret passes
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, address.Network(), address.String())
		},
	}}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("the station does not answer itself: %w", err)
	}
	return response.Body.Close()
}
