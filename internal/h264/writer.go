package h264

import "slices"

// Writer turns pictures, row by row, into access units.
type Writer struct {
	sequence      Sequence
	columns, rows int
	bits          bitWriter
	arithmetic    *arithmetic
	unit          []byte

	frameNum, keyCount int

	key  bool
	row  int
	next int // the address after the last macroblock written
	qp   int
	// qpChangedAt is the address after the last change of QP.
	qpChangedAt int
	// summaries holds the last macroblock written in each column.
	summaries []summary
}

// summary is what the coding of a macroblock needs to know of a neighbour.
type summary struct {
	address    int32 // plus one
	blocks     uint32
	kind       Type
	pattern    uint8
	chromaMode uint8
	// differences holds each quadrant's |mvd|, for CABAC.
	differences [4][2]uint8
	// totals holds each block's number of levels, for CAVLC.
	totals [24]uint8
}

// noTotal marks a block outside the picture.
const noTotal = 64

var (
	skippedSummary = summary{kind: skipped}
	outsideSummary = summary{kind: outside, pattern: 15, totals: [24]uint8(slices.Repeat([]uint8{noTotal}, 24))}
)

// Start begins a stream. Its first picture must be a key picture.
func (w *Writer) Start(s Sequence) {
	w.sequence = s
	w.columns, w.rows = s.Size()
	w.summaries = slices.Grow(w.summaries[:0], w.columns)[:w.columns]
	// Room for the largest picture. Pages that are never written cost nothing.
	room := 1024 + 400*w.columns*w.rows
	if cap(w.unit) < room {
		w.unit, w.bits.buf = make([]byte, 0, room), make([]byte, 0, room)
	}
	if s.CABAC && w.arithmetic == nil {
		w.arithmetic = newArithmetic()
	}
}

// BeginPicture writes the headers of an IDR or a P picture (7.3.3).
func (w *Writer) BeginPicture(key bool, qp int) {
	b := &w.bits
	w.unit = w.unit[:0]
	w.key, w.qp, w.row, w.next, w.qpChangedAt = key, qp, 0, 0, -1
	w.frameNum = (w.frameNum + 1) % (1 << frameNumBits)
	clear(w.summaries)
	if key {
		w.frameNum, w.keyCount = 0, w.keyCount+1
		b.reset()
		w.sequence.writeSPS(b)
		w.unit = appendNAL(w.unit, nalSPS, b.finish())
		b.reset()
		w.sequence.writePPS(b)
		w.unit = appendNAL(w.unit, nalPPS, b.finish())
	}
	b.reset()
	b.unsigned(0)            // first_mb_in_slice
	b.unsigned(2 * bit(key)) // slice_type
	b.unsigned(0)            // pic_parameter_set_id
	b.put(uint32(w.frameNum), frameNumBits)
	if key {
		b.unsigned(w.keyCount & 1) // idr_pic_id
		b.put(0, 2)                // default marking of references
	} else {
		b.put(0, 3) // default count, order and marking of references
		if w.sequence.CABAC {
			b.unsigned(0) // cabac_init_idc
		}
	}
	b.signed(qp - pictureQP)
	if w.sequence.CABAC {
		b.align(1)
		w.arithmetic.start(b.buf, key, qp)
	}
}

// WriteRow writes the next row. Macroblocks missing from it are skipped.
func (w *Writer) WriteRow(coded []Macroblock) {
	start := w.row * w.columns
	for i := range coded {
		m := &coded[i]
		address := start + m.Column
		if w.sequence.CABAC {
			w.skipCABAC(address)
		}
		left, top := w.neighbours(m.Column)
		s := summary{address: int32(address + 1), blocks: m.Blocks, kind: m.Type, pattern: uint8(m.pattern())}
		if w.sequence.CABAC {
			w.writeCABAC(m, &s, left, top)
		} else {
			w.writeCAVLC(m, &s, left, top)
		}
		w.summaries[m.Column], w.next = s, address+1
	}
	if w.sequence.CABAC {
		w.skipCABAC(start + w.columns)
	}
	w.row++
}

// EndPicture returns the access unit, which is valid until the next picture.
func (w *Writer) EndPicture() []byte {
	if w.sequence.CABAC {
		w.bits.buf = w.arithmetic.finish(w.columns * w.rows)
	} else {
		if run := w.columns*w.rows - w.next; run > 0 {
			w.bits.unsigned(run)
		}
		w.bits.finish()
	}
	header := byte(nalSlice)
	if w.key {
		header = nalIDR
	}
	w.unit = appendNAL(w.unit, header, w.bits.buf)
	return w.unit
}

func (w *Writer) neighbours(column int) (left, top *summary) {
	address := w.row*w.columns + column
	left, top = &outsideSummary, &outsideSummary
	if column > 0 {
		left = w.summaries[column-1].orSkipped(address - 1)
	}
	if w.row > 0 {
		top = w.summaries[column].orSkipped(address - w.columns)
	}
	return left, top
}

// orSkipped returns s if it describes the macroblock at address. Skipped
// macroblocks leave no summary, which makes a run of them free.
func (s *summary) orSkipped(address int) *summary {
	if int(s.address) == address+1 {
		return s
	}
	return &skippedSummary
}

// qpDelta returns mb_qp_delta, from −26 to 25, and makes qp current.
func (w *Writer) qpDelta(qp int) int {
	delta := (qp-w.qp+26+52)%52 - 26
	w.qp = qp
	return delta
}

// blockNeighbours gives the blocks left of and above each block. From
// foreign on, they lie in the neighbouring macroblock.
var blockNeighbours = func() (n [32]struct{ left, top uint8 }) {
	for block := range uint8(24) {
		width, height, x, y := uint8(4), uint8(4), block&3, block>>2&3
		if block >= 16 {
			width, height, x = 2, 2, block&1
		}
		n[block].left, n[block].top = block-1, block-4
		if x == 0 {
			n[block].left = foreign + block + width - 1
		}
		if y == 0 {
			n[block].top = foreign + block + 4*(height-1)
		}
	}
	for block := uint8(DCBlock); block < DCBlock+3; block++ {
		n[block].left, n[block].top = foreign+block, foreign+block
	}
	return n
}()

const foreign = 32
