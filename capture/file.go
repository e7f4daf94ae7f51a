package capture

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"deercamd/frame"
	"deercamd/internal/y4m"
)

// File plays a video file in real time. A reader that falls behind gets every
// frame all the same.
type File struct {
	file   *os.File
	reader *y4m.Reader
	pacer  pacer
}

// OpenFile opens a Y4M file with 8-bit 4:2:0 pictures.
func OpenFile(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	reader, err := y4m.NewReader(file)
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &File{file: file, reader: reader}, nil
}

// Format describes the frames.
func (f *File) Format() frame.Format {
	return f.reader.Format()
}

// Read returns the next frame when it is due, or io.EOF after the last.
func (f *File) Read(ctx context.Context) (*frame.Frame, error) {
	// The file may be a named pipe whose writer has stalled.
	defer context.AfterFunc(ctx, func() { _ = f.file.SetReadDeadline(time.Now()) })()
	picture, err := f.reader.Read()
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, io.EOF):
		return nil, io.EOF
	case err != nil:
		return nil, fmt.Errorf("%s: %w", f.file.Name(), err)
	}
	if err := f.pacer.wait(ctx, picture.Time); err != nil {
		return nil, err
	}
	return picture, nil
}

// Close closes the file.
func (f *File) Close() error {
	return f.file.Close()
}
