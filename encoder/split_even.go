//go:build evensplit

package encoder

// evenSplit builds the rival that `make energy` measures the allocation against.
const evenSplit = true
