package encoder

// greed lowers the search budget for as long as that loses nothing, and raises
// it ever faster once it does (Liang, "Power and Distortion Optimized Video
// Coding for Pervasive Computing Applications", 5.4.1.2). Its zero value is
// wide awake.
type greed struct {
	// cut is how many positions are taken off the most there can be.
	cut int
	// rises counts the pictures in a row that wanted more.
	rises int
}

const (
	leastSearch, mostSearch = 8, 64
	// More is wanted if the budget curtailed over one search in curtailedShare.
	curtailedShare = 16
)

func (g *greed) budget() int {
	return mostSearch - g.cut
}

func (g *greed) learn(searches, curtailed int) {
	if curtailedShare*curtailed > searches {
		g.rises = min(g.rises+1, 6)
		g.cut = max(g.cut-1<<g.rises, 0)
		return
	}
	g.rises, g.cut = 0, min(g.cut+g.budget()/8, mostSearch-leastSearch)
}
