package encoder

// SplitEvenly makes e the rival of the evensplit build.
func (e *Encoder) SplitEvenly() {
	e.allocation.even = true
}

// SearchBudget is what the greedy control now allows.
func (e *Encoder) SearchBudget() int {
	return e.allocation.search.budget()
}
