package station

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"deercamd/internal/protocol"
)

// Answers returns an error unless the station that listens at an address of this
// machine answers a request. It sends no token, so a refusal will do.
func Answers(ctx context.Context, address net.Addr) error {
	const patience = 10 * time.Second
	request, err := http.NewRequestWithContext(ctx, http.MethodOptions, "http://station"+protocol.UploadsPath, nil)
	if err != nil {
		return err
	}
	client := http.Client{Timeout: patience, Transport: &http.Transport{
		DisableKeepAlives: true,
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
