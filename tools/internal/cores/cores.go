// Package cores spreads measurements over the processor.
package cores

import (
	"errors"
	"runtime"
	"sync"
)

// Map maps inputs to results, in order, on all cores.
func Map[In, Out any](inputs []In, job func(In) (Out, error)) ([]Out, error) {
	results, faults := make([]Out, len(inputs)), make([]error, len(inputs))
	cores := make(chan struct{}, runtime.NumCPU())
	var all sync.WaitGroup
	for i, in := range inputs {
		cores <- struct{}{}
		all.Go(func() {
			results[i], faults[i] = job(in)
			<-cores
		})
	}
	all.Wait()
	return results, errors.Join(faults...)
}
