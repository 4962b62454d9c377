package model

import (
	"cmp"
	"math"
	"slices"

	"koopd/internal/linalg"
	"koopd/internal/system"
)

const (
	// A Holdout traces all states up to mostTracedStates. Of more, it traces the one that moves
	// most in each of spreadStates stretches of the list, and the worstStates that fit least.
	mostTracedStates, spreadStates, worstStates = 32, 6, 2
	// The traces hold about tracedFloats numbers, in at most mostTracedSteps and mostTraces.
	tracedFloats, mostTracedSteps, mostTraces = 1 << 15, 2048, 200
	// ShortestTrace is the steps that are traced however many numbers that takes.
	ShortestTrace = 32
)

// HeldOutRun is a free run on held-out data.
type HeldOutRun struct {
	Steps int
	// Measured gives the users' states at a sample from 0 to Steps, and Inputs the inputs.
	Measured, Inputs func(sample int) []float64
	// Predicted and Linear have the system's states after each step, and end early if they
	// diverged. Linear is nil if there is no linear model.
	Predicted, Linear []float64
}

// LongestTrace returns the most steps of a run of which NewHoldout keeps at least two.
func LongestTrace(states, inputs int) int { return tracedSteps(states, inputs) / 2 }

func tracedSteps(states, inputs int) int {
	if states > mostTracedStates {
		states = spreadStates + worstStates
	}
	return min(max(tracedFloats/(3*states+inputs), 2*ShortestTrace), mostTracedSteps)
}

// HoldoutFloats returns the memory that NewHoldout takes.
func HoldoutFloats(states int) int { return (expansionBatch+8)*states + 2*tracedFloats }

// expansionBatch is how many rows are taken to the users' states at a time.
const expansionBatch = 16

// NewHoldout sums up at least one run of a system of the given order, whose states the outputs
// take to the users'. It returns nil if the errors overflow.
func NewHoldout(runs []HeldOutRun, outputs system.OutputMap, order int) *Holdout {
	h := &Holdout{Runs: len(runs), HasLinear: runs[0].Linear != nil}
	for _, r := range runs {
		h.Steps, h.Horizon = h.Steps+r.Steps, max(h.Horizon, r.Steps)
		if len(r.Predicted) < r.Steps*order {
			h.Diverged++
		}
		if h.HasLinear && len(r.Linear) < r.Steps*order {
			h.LinearDiverged++
		}
	}
	misses := missesOf(runs, outputs, order, h.Steps)
	all := pooled(misses)
	if !linalg.Finite([]float64{all.RMSE, all.Linear, all.Persistence, all.Spread}) {
		return nil
	}
	h.States = tracedStates(misses)
	h.Misses = linalg.Pick(misses, h.States)
	if len(h.States) < len(misses) {
		h.Field = lastSample(runs[len(runs)-1], outputs, order)
		h.Field.Miss = all
	}

	left := tracedSteps(len(misses), len(runs[0].Inputs(0)))
	traced := picked{OutputMap: outputs.Only(h.States), places: h.States}
	for _, r := range slices.Backward(runs) {
		left -= r.Steps
		if left < 0 || len(h.Traces) == mostTraces {
			break
		}
		h.Traces = append(h.Traces, traceOf(r, traced))
	}
	slices.Reverse(h.Traces)
	return h
}

// missesOf returns the Miss of each state, over runs of so many steps in all.
func missesOf(runs []HeldOutRun, outputs system.OutputMap, order, steps int) []Miss {
	origin := runs[0].Measured(1) // sums about a sample lose no digits to an offset
	states := len(origin)
	misses, sums := make([]Miss, states), make([]float64, states)
	var buffer []float64
	addSquares := func(r HeldOutRun, predicted []float64, squares func(*Miss) *float64) {
		sample := 1
		for batch := range slices.Chunk(predicted, expansionBatch*order) {
			buffer = outputs.Expand(buffer, batch)
			for row := range slices.Chunk(buffer, states) {
				for j, measured := range r.Measured(sample) {
					*squares(&misses[j]) += (row[j] - measured) * (row[j] - measured)
				}
				sample++
			}
		}
	}
	// The model is often the linear one, and a field's rows are dear to expand.
	isLinear := !slices.ContainsFunc(runs, func(r HeldOutRun) bool { return !slices.Equal(r.Predicted, r.Linear) })
	for _, r := range runs {
		addSquares(r, r.Predicted, func(m *Miss) *float64 { return &m.RMSE })
		if !isLinear {
			addSquares(r, r.Linear, func(m *Miss) *float64 { return &m.Linear })
		}
		start := r.Measured(0)
		for sample := 1; sample <= r.Steps; sample++ {
			for j, measured := range r.Measured(sample) {
				misses[j].Persistence += (measured - start[j]) * (measured - start[j])
				sums[j] += measured - origin[j]
				misses[j].Spread += (measured - origin[j]) * (measured - origin[j])
			}
		}
	}
	n := float64(steps)
	for j, m := range misses {
		if isLinear {
			m.Linear = m.RMSE
		}
		m.Spread = max(m.Spread-sums[j]*sums[j]/n, 0)
		misses[j] = m.rootMean(n)
	}
	return misses
}

// pooled returns the RMS of some misses.
func pooled(misses []Miss) (all Miss) {
	for _, m := range misses {
		all.RMSE += m.RMSE * m.RMSE
		all.Linear += m.Linear * m.Linear
		all.Persistence += m.Persistence * m.Persistence
		all.Spread += m.Spread * m.Spread
	}
	return all.rootMean(float64(len(misses)))
}

// rootMean turns a Miss that holds sums of n squares into their RMS.
func (m Miss) rootMean(n float64) Miss {
	return Miss{math.Sqrt(m.RMSE / n), math.Sqrt(m.Linear / n), math.Sqrt(m.Persistence / n), math.Sqrt(m.Spread / n)}
}

// tracedStates returns the places of the states to trace, in their order.
func tracedStates(misses []Miss) []int {
	if len(misses) <= mostTracedStates {
		return linalg.Indices(len(misses))
	}
	all := linalg.Indices(len(misses))
	var places []int
	for i := range spreadStates {
		stretch := all[i*len(all)/spreadStates : (i+1)*len(all)/spreadStates]
		places = append(places, slices.MaxFunc(stretch, func(a, b int) int { return cmp.Compare(misses[a].Spread, misses[b].Spread) }))
	}
	share := func(j int) float64 {
		if misses[j].Spread == 0 || slices.Contains(places, j) {
			return -1
		}
		return misses[j].RMSE / misses[j].Spread
	}
	for range worstStates {
		worst := slices.MaxFunc(all, func(a, b int) int { return cmp.Compare(share(a), share(b)) })
		places = append(places, worst)
	}
	slices.Sort(places)
	return slices.Compact(places)
}

// lastSample returns all states at the last sample that a run reached.
func lastSample(r HeldOutRun, outputs system.OutputMap, order int) *HeldOutField {
	reached := len(r.Predicted) / order
	measured := slices.Clone(r.Measured(reached))
	if reached == 0 {
		return &HeldOutField{Measured: measured, Predicted: measured}
	}
	return &HeldOutField{Measured: measured, Predicted: outputs.Expand(nil, slices.Clone(r.Predicted[(reached-1)*order:]))}
}

func traceOf(r HeldOutRun, states picked) (t HeldOutTrace) {
	for sample := range r.Steps + 1 {
		t.Measured = append(t.Measured, states.of(r.Measured(sample))...)
		t.Inputs = append(t.Inputs, r.Inputs(sample)...)
	}
	fromStart := func(predicted []float64) Packed {
		start := states.of(r.Measured(0))
		if len(predicted) == 0 {
			return start
		}
		return append(start, states.Expand(nil, predicted)...)
	}
	t.Predicted = fromStart(r.Predicted)
	if r.Linear != nil {
		t.Linear = fromStart(r.Linear)
	}
	return t
}
