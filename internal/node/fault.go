package node

import "log/slog"

// fault logs a lasting problem when it begins and when it ends, and not each
// time it is met: the log lies on the same card as the clips.
type fault struct {
	// reported is the message in force, or empty.
	reported string
}

func (f *fault) raise(log *slog.Logger, message string, err error) {
	if f.reported != message {
		f.reported = message
		log.Warn(message, "error", err)
	}
}

func (f *fault) clear(log *slog.Logger, message string) {
	if f.reported != "" {
		f.reported = ""
		log.Info(message)
	}
}
