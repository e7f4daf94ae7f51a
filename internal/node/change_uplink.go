package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"deercamd/internal/config"
	"deercamd/uplink"
)

// SameStation reports whether two configs reach their station alike, or have none.
func SameStation(a, b *config.Config) bool {
	return a.StationOptions() == b.StationOptions() || a.Uplink.URL == "" && b.Uplink.URL == ""
}

// tryUplink lets a station pass that is out of reach, as it mostly is, unless
// the one in force answers.
func (n *Node) tryUplink(ctx context.Context, c Change) error {
	old, next := n.config.Load(), &c.Config
	if SameStation(old, next) || old.Uplink.URL == "" || next.Uplink.URL == "" {
		return nil
	}
	if c.ProveUplink {
		if n.outdone(ctx, old, next) == nil {
			return FailedTrial{errors.New("uplink: it is no better than the one in force")}
		}
		return nil
	}
	if err := n.outdone(ctx, next, old); err != nil {
		return FailedTrial{fmt.Errorf("uplink: the new station fails while the old one answers: %w", err)}
	}
	return nil
}

// outdone returns why a station fails, if it does so twice just after its rival
// has answered, and the rival still answers then: one that passes by may have
// left meanwhile.
func (n *Node) outdone(ctx context.Context, station, rival *config.Config) error {
	if n.probe(ctx, rival) != nil || n.probe(ctx, station) == nil {
		return nil
	}
	sleep(ctx, firstRetry)
	err := n.probe(ctx, station)
	if err == nil || n.probe(ctx, rival) != nil {
		return nil
	}
	return err
}

func (n *Node) probe(ctx context.Context, cfg *config.Config) error {
	station, err := uplink.NewStation(cfg.StationOptions())
	if err != nil {
		return err
	}
	defer station.Close()
	return station.Probe(ctx)
}

// noteContact records how the sender's try to reach the station went.
func (s *Status) noteContact(err error) {
	if s.ContactFault = err; err == nil {
		s.LastContact = time.Now()
	} else {
		s.FailedContacts++
	}
}
