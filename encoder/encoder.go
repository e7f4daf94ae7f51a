// Package encoder is a power-scalable H.264 encoder for cameras that mostly
// watch a still scene. It writes I and P frames, one packet for each frame and
// without delay. It does no I/O and reads no clock: the same frames and
// settings give the same bytes on every processor.
package encoder

import (
	"errors"
	"fmt"

	"deercamd/encoder/internal/deblock"
	"deercamd/encoder/internal/grid"
	"deercamd/encoder/internal/h264"
	"deercamd/encoder/internal/motion"
	"deercamd/encoder/internal/picture"
	"deercamd/encoder/internal/quant"
	"deercamd/encoder/internal/work"
	"deercamd/frame"
)

// Packet is one coded frame.
type Packet struct {
	// Data is an access unit in Annex B form, with a 4-byte start code before
	// every NAL unit. A key frame's begins with the parameter sets. It is valid
	// until the next call of Encode.
	Data []byte
	// Key says that decoding can start here.
	Key bool
	// Work is what the frame cost, in counted units that follow processor time.
	Work int64
}

// Encoder codes the frames of one source. It is not safe for concurrent use.
type Encoder struct {
	config     Config
	tools      tools
	quantisers *quant.Table
	pictures   *picture.Pair
	grid       *grid.Grid
	filter     *deblock.Filter
	writer     h264.Writer
	crew       *crew

	past     past
	survey   survey
	history  motion.History
	zeroRank ranking
	cadence  cadence
	written  int // macroblocks not skipped in the last P picture

	// The picture being coded.
	source  *frame.Frame
	plan    plan
	changed []picture.Set // by row, the macroblocks that are not plain copies
	lastQP  int
	cabac   bool
}

// New returns an encoder whose first packet will be a key frame.
func New(config Config) (*Encoder, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	if config.KeyInterval == 0 {
		config.KeyInterval = DefaultKeyInterval
	}
	columns, rows := h264.Sequence{Format: config.Format}.Size()
	e := &Encoder{
		config: config, tools: toolsFor(config.Settings.Effort), quantisers: quant.NewTable(),
		pictures: picture.NewPair(columns, rows), grid: grid.New(columns, rows),
		past: newPast(columns * rows), survey: newSurvey(config.Format), changed: make([]picture.Set, rows),
	}
	e.filter = deblock.New(e.pictures, e.grid)
	e.crew = newCrew(e, min(max(config.Threads, 1), rows))
	e.Restart()
	return e, nil
}

// Set changes the settings from the next frame on. The entropy coder, and so
// the profile, follows the effort only at [Encoder.Restart].
func (e *Encoder) Set(s Settings) error {
	if err := s.Check(); err != nil {
		return err
	}
	e.config.Settings, e.tools = s, toolsFor(s.Effort)
	return nil
}

// Restart makes the next frame a key frame that begins a new stream. Only
// there may the parameter sets change.
func (e *Encoder) Restart() {
	e.cadence.restart = true
}

// Encode codes a frame, which it borrows only for the call.
func (e *Encoder) Encode(f *frame.Frame) (Packet, error) {
	if err := e.accept(f); err != nil {
		return Packet{}, err
	}
	if e.cadence.restart {
		e.cabac = e.tools.cabac && !e.config.Baseline
		e.writer.Start(h264.Sequence{Format: e.config.Format, CABAC: e.cabac})
	}
	var spent work.Units
	key := e.cadence.keyDue(e.config.KeyInterval)
	if !key && e.cadence.repeats(e.config.Settings.FrameDivisor, e.tools.restDivisor) {
		e.repeat()
	} else {
		key = e.survey.look(f) && e.cadence.allowsCut() || key
		spent = e.code(f, key)
	}
	data := e.writer.EndPicture()
	if e.cabac {
		spent += work.ByteCABAC * work.Units(len(data))
	} else {
		spent += work.ByteCAVLC * work.Units(len(data))
	}
	return Packet{Data: data, Key: key, Work: int64(spent)}, nil
}

func (e *Encoder) accept(f *frame.Frame) error {
	if e.crew == nil {
		return errors.New("the encoder is closed")
	}
	if format := e.config.Format; f.Width != format.Width || f.Height != format.Height {
		return fmt.Errorf("the frame is %dx%d, but the encoder was set up for %dx%d", f.Width, f.Height, format.Width, format.Height)
	}
	return f.Check()
}

// repeat writes a picture that is all skips, which leaves the reference as it is.
func (e *Encoder) repeat() {
	e.writer.BeginPicture(false, e.config.Settings.QP)
	for range e.pictures.Rows {
		e.writer.WriteRow(nil)
	}
	e.cadence.repeated()
}

func (e *Encoder) code(f *frame.Frame, key bool) work.Units {
	if key {
		e.survey.measureGrain(f)
	}
	e.source, e.plan = f, e.makePlan(key)
	e.lastQP = e.plan.qp
	e.writer.BeginPicture(key, e.plan.qp)
	t := e.crew.codePicture()
	e.source = nil
	e.pictures.Advance(e.changed)
	if !key {
		e.history.Add(t.fast, e.pictures.Columns*e.pictures.Rows)
		e.zeroRank, e.written = t.matches, t.written
	}
	e.cadence.coded(key, t.written == 0)
	return t.work
}

// Reconstruction returns what a decoder shows for the last packet. It is valid
// until the next call of Encode, and must not be changed.
func (e *Encoder) Reconstruction() frame.Frame {
	p := e.pictures.Planes(e.pictures.Reference, 0)
	return frame.Frame{
		Width: e.config.Format.Width, Height: e.config.Format.Height,
		Y: p.Y, Cb: p.Cb, Cr: p.Cr, YStride: p.YStride, CStride: p.CStride,
	}
}

// Close ends the encoder's goroutines. Encode fails after it.
func (e *Encoder) Close() {
	if e.crew != nil {
		e.crew.dismiss()
		e.crew = nil
	}
}
