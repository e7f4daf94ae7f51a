// Package work prices the encoder's operations. Work is counted, never timed,
// so it is the same on every processor.
package work

// Units is an amount of work. One unit is about the time of comparing an 8x8
// block with vector instructions.
type Units int64

// The price of each operation.
const (
	StillTest     Units = 4  // comparing a macroblock with its past
	Copy          Units = 3  // moving a macroblock
	Examine       Units = 20 // setting up a macroblock that changed
	Tile          Units = 18 // interpolating 16x16 half samples
	QuadrantSAD   Units = 1
	QuadrantSATD  Units = 3
	Compensate    Units = 8 // predicting a partition
	Mismatch      Units = 5
	Quantise      Units = 20
	Reconstruct   Units = 10
	IntraMode     Units = 10 // predicting and costing a 16x16 or chroma mode
	Intra4x4Block Units = 16
	IntraResidual Units = 40
	Weigh         Units = 15 // estimating the bits of a mode
	Edge          Units = 7  // deblocking
	Header        Units = 15 // writing a macroblock's header
	ByteCAVLC     Units = 4
	ByteCABAC     Units = 9
)
