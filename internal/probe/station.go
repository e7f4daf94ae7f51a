package probe

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"deercamd/internal/protocol"
	"deercamd/uplink"
)

// stationPatience is above the uplink's own, so that its error is the one shown.
const stationPatience = 12 * time.Second

func (p prober) station() check {
	if p.cfg.Uplink.URL == "" {
		return known(ok("none is set, so clips stay on the card"))
	}
	return check{patience: stationPatience, stuck: Fault, look: func(ctx context.Context) []Finding {
		return []Finding{askStation(ctx, p.cfg.StationOptions())}
	}}
}

// askStation makes one request, which begins no upload.
func askStation(ctx context.Context, options uplink.StationOptions) Finding {
	station, err := uplink.NewStation(options)
	if err == nil {
		defer station.Close()
		err = station.Probe(ctx)
	}
	newToken := fmt.Sprintf("set uplink.token to what `deercamd station add-node --dir DIR %s` prints on the station", options.Node)
	if err == nil {
		if err := protocol.CheckTokenOwner(options.Token, options.Node); err != nil {
			return fault(err.Error(), "correct node.id, or "+newToken)
		}
		return ok(options.URL + " answers, and accepts the token")
	}
	remedy := "check uplink.url and the network, and that `deercamd station` runs there; clips wait on the card meanwhile"
	if _, badCertificate := errors.AsType[*tls.CertificateVerificationError](err); badCertificate {
		remedy = "check this node's clock, and that it trusts the station's certificate"
	} else if errors.Is(err, uplink.ErrUnauthorized) {
		remedy = newToken
	}
	return fault(options.URL+": "+err.Error(), remedy)
}
