package neon

import "deercamd/tools/kernelgen/spec"

func (g gen) splitPairs() {
	even, odd, row := packed(g.Arg("even")), packed(g.Arg("odd")), packed(g.Arg("row"))
	g.Loop("pairs", g.Arg("n"), spec.UnpackRun, func() {
		v := g.load(row, 2)
		a, b := g.permute(uzp, bytes, v[0], v[1])
		g.store(even, a)
		g.store(odd, b)
	})
}

func (g gen) yuyv() {
	rows := []cursor{packed(g.Arg("upper")), packed(g.Arg("lower"))}
	lumas := []cursor{packed(g.Arg("upperY")), packed(g.Arg("lowerY"))}
	cb, cr := packed(g.Arg("cb")), packed(g.Arg("cr"))
	g.Loop("pairs", g.Arg("n"), spec.UnpackRun, func() {
		v := [][]vec{g.load(rows[0], 4), g.load(rows[1], 4)}
		var means [2]vec
		for i := range means {
			var colours [2]vec
			for y := range v {
				var brightness vec
				brightness, colours[y] = g.permute(uzp, bytes, v[y][2*i], v[y][2*i+1])
				g.store(lumas[y], brightness)
			}
			means[i] = g.do(urhadd, bytes, colours[0], colours[1])
		}
		blue, red := g.permute(uzp, bytes, means[0], means[1])
		g.store(cb, blue)
		g.store(cr, red)
	})
}
