package uplink

import (
	"context"
	"errors"
	"time"
)

type TusOptions struct {
	URL, Node, Token, StateDir string
	Patience                   time.Duration
	Link                       *Link
}
type S3Options struct {
	URL, Region, AccessKey, SecretKey, Node, StateDir string
	Patience                                          time.Duration
	Link                                              *Link
}
type DirectoryOptions struct {
	Path, Mount, Node string
	Patience          time.Duration
}
type Tus struct{ Backend }
type S3 struct{ Backend }
type Directory struct{ Backend }

func NewTus(TusOptions) (*Tus, error)                   { return nil, errors.ErrUnsupported }
func NewS3(S3Options) (*S3, error)                      { return nil, errors.ErrUnsupported }
func NewDirectory(DirectoryOptions) (*Directory, error) { return nil, errors.ErrUnsupported }
func CheckPin(string) error                             { return errors.ErrUnsupported }
func (s *Station) Report(context.Context, []byte) error { return nil }
