package residual

// Settle turns a block's side information into its likeliest residual, given the
// ranges of its first levels after so many planes. The rest are zero.
//
// Each coefficient moves from the centroid of its range towards the side information,
// the further the better that kept within the block's ranges.
func (s *Spectrum) Settle(ranges []Range, depth int) {
	var centroids Spectrum
	var missed float32
	for i, guess := range s {
		low, high := -Edge, Edge
		if i < len(ranges) && ranges[i].High > 0 {
			low, high, centroids[i] = ranges[i].bounds(depth)
		}
		s[i] = min(max(guess, low), high)
		missed += (guess - s[i]) * (guess - s[i])
	}
	trust := 0.65 / (1 + missed/3)
	for i, centroid := range centroids {
		s[i] = centroid + trust*(s[i]-centroid)
	}
}

// bounds returns the ends and the centroid of a range that is not known to be zero.
func (r Range) bounds(depth int) (low, high, centroid float32) {
	low, high = float32(r.Low)-1+Edge, float32(r.High)+Edge
	centroid = low + 0.4
	switch {
	case depth <= SignPlane:
		return -high, high, 0
	case r.Negative:
		return -high, -low, -centroid
	}
	return low, high, centroid
}
