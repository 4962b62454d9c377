package fit

import (
	"context"
	"math"
	"sort"

	"koopd/internal/model"
	"koopd/internal/selection"
	"koopd/internal/system"
)

// The held-out runs have at most heldOutSteps in all. With many states they have
// heldOutValues, but no fewer steps than the shortest trace.
const heldOutSteps, heldOutValues = 1 << 13, 1 << 20

// holdout sets the chosen model's runs on held-out data beside the measurements. It
// returns nil where there are none, and fails with the error of ctx or of the reserve.
func (j *job) holdout(ctx context.Context, c *choice, u selection.Uncertainty) (*model.Holdout, error) {
	schema := c.prefix.Schema
	states := len(schema.State)
	outputs := system.Identity(c.qr.Summary.Spreads()[:states])
	limits := selection.RunLimits{Pairs: math.MaxInt}
	if r := j.reduction; r != nil {
		if r.held == nil {
			return nil, nil
		}
		bounds, _ := r.bounds.Box(r.states)
		states, outputs = len(r.states), r.basis.Outputs(bounds)
		limits.Pairs = r.heldPairs(c)
	}
	limits.Steps = min(max(heldOutValues/states, model.ShortestTrace), heldOutSteps)
	limits.Length = model.LongestTrace(states, len(schema.Inputs))
	runs, err := c.search.HeldOutRuns(ctx, c.trial, u, limits)
	if err != nil || len(runs) == 0 {
		return nil, err
	}
	if err := j.options.Reserve.Floats(model.HoldoutFloats(states)); err != nil {
		return nil, err
	}

	compared := make([]model.HeldOutRun, len(runs))
	for i, run := range runs {
		compared[i] = model.HeldOutRun{
			Steps: run.Steps, Predicted: run.Predicted, Linear: run.Linear,
			Measured: j.measurements(c, run), Inputs: inputsOf(run.Run, c),
		}
	}
	return model.NewHoldout(compared, outputs, len(schema.State)), ctx.Err()
}

// measurements returns a function that gives the users' states at each sample of a run.
func (j *job) measurements(c *choice, run selection.HeldOutRun) func(sample int) []float64 {
	states, channels := len(c.prefix.Schema.State), c.qr.Signals.Channels()
	r := j.reduction
	if r == nil {
		return func(sample int) []float64 { return run.Values[run.At+sample*channels:][:states] }
	}
	// The run has only POD coordinates, which would hide what the modes drop.
	first := startRow(c, run.Pair)
	if c.prefix.Schema.Paired {
		row := r.held.Row(first)
		return func(sample int) []float64 { return row[sample*(len(row)-len(r.states)):][:len(r.states)] }
	}
	return func(sample int) []float64 { return r.held.Row(first + sample)[:len(r.states)] }
}

// inputsOf returns a function that gives the inputs at each sample of a run. A pair holds its inputs.
func inputsOf(run system.Run, c *choice) func(sample int) []float64 {
	states, channels := len(c.prefix.Schema.State), c.qr.Signals.Channels()
	return func(sample int) []float64 {
		if c.prefix.Schema.Paired {
			sample = 0
		}
		return run.Values[run.At+sample*channels:][states:channels]
	}
}

// startRow returns the row of the data at which a pair of the search begins.
func startRow(c *choice, pair int) int {
	start := int(c.search.Pairs.Ends[pair]) - c.qr.Signals.Channels()
	return c.prefix.Origin(start / c.prefix.Schema.Width())
}

// heldPairs counts the first pairs of a search whose states are still in memory.
func (r *reduction) heldPairs(c *choice) int {
	rows := r.held.Len()
	if !c.prefix.Schema.Paired {
		rows-- // a pair ends in the next row
	}
	return sort.Search(len(c.search.Pairs.Ends), func(pair int) bool { return startRow(c, pair) >= rows })
}
