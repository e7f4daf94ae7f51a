package uplink

import "time"

// Misjudge makes the client as wrong about the server's time as a wrong clock would.
func (s *S3) Misjudge(by time.Duration) {
	s.client.ahead.Store(int64(by.Seconds()))
}
