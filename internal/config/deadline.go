package config

import (
	"errors"
	"strings"
	"time"
)

// Deadline is the moment that a battery must reach. A date alone stands for the
// end of that day, and a time without an offset is in the node's time zone.
type Deadline struct {
	moment time.Time
	// malformed is left for the check to report, with the key.
	malformed bool
}

// Time is the moment, or zero if none is set.
func (d Deadline) Time() time.Time {
	return d.moment
}

// UnmarshalTOML takes the value as it stands in the file, since the library
// hands a bare date to nothing else.
func (d *Deadline) UnmarshalTOML(value []byte) error {
	text := strings.ToUpper(strings.Trim(string(value), `"' `))
	*d = Deadline{}
	if day, err := time.ParseInLocation(time.DateOnly, text, time.Local); err == nil {
		d.moment = time.Date(day.Year(), day.Month(), day.Day(), 23, 59, 59, 0, time.Local)
		return nil
	}
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if moment, err := time.ParseInLocation(layout, text, time.Local); err == nil && !moment.IsZero() {
			d.moment = moment
			return nil
		}
	}
	d.malformed = true
	return nil
}

func (d Deadline) check() error {
	if d.malformed {
		return errors.New("write a day that exists, as year-month-day, such as 2027-04-01 or 2027-04-01T18:00:00")
	}
	// A slip in the year would otherwise ration the battery for centuries.
	if year := d.moment.Year(); !d.moment.IsZero() && (year < 2000 || year > 2099) {
		return errors.New("the year is out of range: use 2000 to 2099")
	}
	return nil
}
