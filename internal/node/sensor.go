package node

import (
	"errors"
	"time"
)

// sensorPatience is how long a device may take before its last value is void.
const sensorPatience = 5 * time.Second

var errNoAnswer = errors.New("it does not answer")

// sensor reads a device whose driver may take long, or hang for good. Nothing
// can interrupt such a read, so it is left to a goroutine, and no second one
// is begun beside it.
type sensor[T any] struct {
	read func() (T, error)

	// pending is nil unless a read is under way, which began at asked.
	pending chan sensed[T]
	asked   time.Time
	last    sensed[T]
}

// sensed has neither a value nor an error if there is no device.
type sensed[T any] struct {
	value *T
	err   error
}

// ask begins a read.
func (s *sensor[T]) ask() {
	if s.read == nil || s.pending != nil {
		return
	}
	answer := make(chan sensed[T], 1)
	s.pending, s.asked = answer, time.Now()
	go func() {
		if value, err := s.read(); err != nil {
			answer <- sensed[T]{err: err}
		} else {
			answer <- sensed[T]{value: &value}
		}
	}()
}

// collect waits for the read until late is closed. A slow device's answer is
// found by a later call, and the one before stands in for it meanwhile.
func (s *sensor[T]) collect(late <-chan struct{}) sensed[T] {
	if s.pending == nil {
		return s.last
	}
	select {
	case s.last = <-s.pending:
	case <-late:
		if len(s.pending) == 0 {
			if time.Since(s.asked) >= sensorPatience {
				s.last = sensed[T]{err: errNoAnswer}
			}
			return s.last
		}
		s.last = <-s.pending
	}
	s.pending = nil
	return s.last
}

// promptly returns what open does, or errNoAnswer if that takes too long.
func promptly[T any](open func() (T, error)) (T, error) {
	s := sensor[T]{read: open}
	s.ask()
	var none T
	select {
	case answer := <-s.pending:
		if answer.err != nil {
			return none, answer.err
		}
		return *answer.value, nil
	case <-time.After(devicePatience):
		return none, errNoAnswer
	}
}
