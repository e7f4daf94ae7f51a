package wynerziv

import (
	"deercamd/internal/decoder"
	"deercamd/internal/h264/pixel"
	"deercamd/internal/work"
	"deercamd/internal/wynerziv/blockmap"
	"deercamd/internal/wynerziv/ldpca"
	"deercamd/internal/wynerziv/motion"
	"deercamd/internal/wynerziv/noise"
	"deercamd/internal/wynerziv/residual"
)

// bench is where the station works on one frame at a time. This file makes the side
// information.
type bench struct {
	*Decoder
	h264 *decoder.Decoder
	keys [2]keyFrame
	// work and searchWork are not yet in the stats.
	work, searchWork work.Units

	// The W frame. staged says that the fields after it are set.
	number    int
	base      *base
	progress  progress
	staged    bool
	between   motion.Between
	qp        int
	quantiser *residual.Quantiser

	// One macroblock: the node's prediction, the ends of the path, and their blend.
	prediction, past, future, guess pixel.Macroblock

	model   noise.Model
	planes  residual.Planes
	solver  ldpca.Solver
	ones    []float32
	bits    []byte
	keyData []byte
}

type keyFrame struct {
	number int
	*motion.Reference
}

func (d *Decoder) workbench() *bench {
	if d.bench == nil {
		d.bench = &bench{Decoder: d, h264: decoder.New()}
		for i := range d.bench.keys {
			d.bench.keys[i] = keyFrame{-1, motion.NewReference(d.format, &d.bench.work)}
		}
	}
	return d.bench
}

// key returns a key frame's picture. It keeps the last two, and never drops spared.
func (w *bench) key(number, spared int) (*motion.Reference, error) {
	slot := &w.keys[0]
	if other := &w.keys[1]; slot.number != number && (other.number == number || slot.number == spared) {
		slot = other
	}
	if slot.number == number {
		return slot.Reference, nil
	}
	b, _, err := w.read(number, &w.keyData)
	if err != nil {
		return nil, err
	}
	picture, err := w.h264.Decode(b.accessUnit)
	if err != nil {
		return nil, damaged("key frame %d: %v", number, err)
	}
	if picture.Width != w.format.Width || picture.Height != w.format.Height || pictureSum(picture) != b.picture {
		return nil, damaged("key frame %d is not the picture that the node had", number)
	}
	before := w.work
	slot.number = number
	slot.Load(picture)
	spent := w.work - before + keyMacroblockPrice*work.Units(len(w.blocks.Macroblocks)) + keyBytePrice*work.Units(len(b.accessUnit))
	w.work, w.stats.KeyWork, w.stats.Work = before, w.stats.KeyWork+int64(spent), w.stats.Work+int64(spent)
	return slot.Reference, nil
}

// begin takes up a W frame. The returned function charges the work.
func (w *bench) begin(number int, b *base, p progress) (end func()) {
	w.number, w.base, w.progress, w.staged = number, b, p, false
	w.planes.Start(b.levels())
	return func() {
		share := w.stats.share(b)
		share.Work, share.SearchWork, w.stats.Work = share.Work+int64(w.work), share.SearchWork+int64(w.searchWork), w.stats.Work+int64(w.work)
		w.work, w.searchWork = 0, 0
	}
}

// stage fetches the key frames and the map, and searches if that is still to do.
// Without a key frame after it, a frame's future is its past.
func (w *bench) stage() (err error) {
	e := w.entries[w.number]
	w.between.Since, w.between.Until = int(e.since), int(e.until)
	past, future := w.number-int(e.since), w.number+int(e.until)
	if w.between.Past, err = w.key(past, future); err != nil {
		return err
	}
	if !w.blind() {
		if w.between.Future, err = w.key(future, past); err != nil {
			return err
		}
	}
	if w.base.qp != w.qp {
		w.qp, w.quantiser = w.base.qp, residual.NewQuantiser(w.base.qp)
	}
	if _, err := w.parseMap(w.base); err != nil {
		return err
	}
	w.work += mapPrice*work.Units(len(w.blocks.Macroblocks)) + mapBytePrice*work.Units(len(w.base.blockMap))
	if !w.blind() && !w.progress.searched() {
		w.search()
	}
	w.staged = true
	return nil
}

// blind reports whether no key frame follows, so that the station knows no more than
// the node's prediction.
func (w *bench) blind() bool { return w.between.Until == 0 }

// search finds the path of each macroblock that has levels.
func (w *bench) search() {
	before, coded := w.work, 0
	above := make([]motion.Vector, w.blocks.Columns)
	for i := range w.blocks.Macroblocks {
		mb, at := &w.blocks.Macroblocks[i], w.blocks.Place(i)
		v := mb.Vector
		if mb.Coded() {
			near := [2]motion.Vector{above[max(at.Column-1, 0)], above[at.Column]}
			path := w.between.Search(at, w.base.percent, v, near, w.quantiser.BitSAD())
			w.progress.setPath(coded, path)
			v, coded = path.Past, coded+1
		}
		above[at.Column] = v
	}
	w.progress.markAsSearched()
	w.searchWork += w.work - before
}

// interpolate fills the four macroblocks.
func (w *bench) interpolate(at motion.Place, node motion.Vector, path motion.Path) {
	w.between.Past.Predict(&w.prediction, at, node)
	if w.past = w.prediction; w.blind() {
		w.future, w.guess = w.past, w.past
		return
	}
	if path.Past != node {
		w.between.Past.Predict(&w.past, at, path.Past)
	}
	w.between.Future.Predict(&w.future, at, path.Future)
	w.between.Blend(&w.guess, &w.past, &w.future)
	w.work += blendPrice
}

// gather gives the noise model its evidence.
func (w *bench) gather() {
	hints := noise.Hints{Blind: w.blind(), Alpha: float32(w.base.percent) / 100}
	for _, p := range w.base.planes {
		hints.Lengths = append(hints.Lengths, p.length)
	}
	w.model.Start(hints)
	coded := 0
	for i := range w.blocks.Macroblocks {
		if mb := &w.blocks.Macroblocks[i]; mb.Coded() {
			path := w.progress.path(coded)
			w.interpolate(w.blocks.Place(i), mb.Vector, path)
			w.gatherBlocks(mb, !w.blind() && path.Past != mb.Vector)
			coded++
		}
	}
}

func (w *bench) gatherBlocks(mb *blockmap.Macroblock, ownPath bool) {
	var black pixel.Macroblock
	e := mb.Extents
	b := noise.Block{OwnPath: ownPath, Around: float32(e[0]+e[1]+e[2]+e[3]) / 4}
	for block, extent := range e {
		if extent == 0 {
			continue
		}
		b.Extent, b.Chroma = extent, block >= 4
		w.quantiser.Measure(&b.Guess, &w.guess, &w.prediction, block)
		w.quantiser.Measure(&b.Spread, &w.future, &w.past, block)
		w.quantiser.Measure(&b.Texture, &w.prediction, &black, block)
		w.model.Add(&b)
		w.work += 3 * transformPrice
	}
}
