package motion

import (
	"deercamd/internal/h264"
	"deercamd/internal/h264/pixel"
	"deercamd/internal/work"
)

// Compensate predicts the whole macroblock with one vector.
func (s *Searcher) Compensate(dst *pixel.Macroblock, v h264.Vector) {
	if v == (h264.Vector{}) {
		planes := s.Pictures.Planes(s.Pictures.Reference, s.row)
		pixel.Load(dst, &planes, s.column)
		*s.Work += work.Copy
		return
	}
	s.compensate(dst, part{width: 16, height: 16}, v)
}

// CompensateChoice predicts the macroblock as c says.
func (s *Searcher) CompensateChoice(dst *pixel.Macroblock, c *Choice) {
	for _, quadrant := range h264.Partitions[c.Type] {
		s.compensate(dst, partOf(c.Type, int(quadrant)), c.Vectors[quadrant])
	}
}

func (s *Searcher) compensate(dst *pixel.Macroblock, p part, v h264.Vector) {
	pictures := s.Pictures
	*s.Work += work.Compensate
	if fractional(v) {
		s.interpolate(p, v, 0)
	}
	a, b := pictures.Locate(4*(16*s.column+p.x)+int(v.X), 4*(16*s.row+p.y)+int(v.Y))
	pixel.Average(dst[p.y*pixel.Stride+p.x:], pictures.Samples, a, b, pictures.Stride, p.width, p.height)

	// Chroma is always predicted at full width. A partition on the right then
	// takes its half; one on the left is overwritten by it.
	_, at := pictures.At(pictures.Reference, s.column, s.row)
	at += (p.y/2+int(v.Y>>3))*pictures.Stride + int(v.X>>3)
	out, rows := dst[pixel.Chroma+p.y/2*pixel.Stride:], p.height/2
	if p.x == 0 {
		pixel.InterpolateChroma(out, pictures.Samples[at:], pictures.Stride, int(v.X&7), int(v.Y&7), rows)
		return
	}
	pixel.InterpolateChroma(s.spare[:], pictures.Samples[at:], pictures.Stride, int(v.X&7), int(v.Y&7), rows)
	for i := 4; i < rows*pixel.Stride; i += 8 {
		*(*[4]byte)(out[i:]) = [4]byte(s.spare[i:])
	}
}
