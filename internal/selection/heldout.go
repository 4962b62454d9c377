package selection

import (
	"cmp"
	"context"
	"slices"

	"koopd/internal/cores"
	"koopd/internal/edmd"
	"koopd/internal/reproject"
	"koopd/internal/system"
	"koopd/internal/training"
)

// HeldOutRun is a free run over held-out pairs, by fits that lacked them.
type HeldOutRun struct {
	system.Run
	// Pair is the place of its first pair among all pairs.
	Pair int
	// Predicted has the chosen fit's state after each step, and Linear the best linear
	// regression's. Each ends early if it diverges, and Linear is nil if there is no such fit.
	Predicted, Linear []float64

	fold int
}

// RunLimits bound the steps of one run and of all, and the pairs that runs may cover.
type RunLimits struct{ Length, Steps, Pairs int }

// HeldOutRuns lays runs end to end over the folds, in the order of the data, and keeps as many as the limits and
// the work allow. The Uncertainty must be the chosen trial's. It fails with the error of ctx or of the reserve.
func (s *Search) HeldOutRuns(ctx context.Context, chosen *Trial, u Uncertainty, limits RunLimits) ([]HeldOutRun, error) {
	if u.folds == nil || u.folds[s.compared[0]] == nil {
		return nil, nil
	}
	affordable := max(int(bandWork/stepWork(u.folds[s.compared[0]].Design)), training.FewestPairs)
	limits.Steps = min(limits.Steps, affordable)
	limits.Length = min(cmp.Or(s.Space.Horizon, limits.Length), limits.Length, limits.Steps)
	runs, linear := s.layHeldOut(limits), s.bestLinear()

	floats := 2 * (limits.Steps + limits.Length) * len(s.Data.Signals.State)
	if err := s.Data.Reserve.Floats(floats); err != nil {
		return nil, err
	}
	if linear != nil {
		columns := linear.Candidate.Design.Columns.Len()
		if err := s.scratch.Next().Floats(cores.Workers() * 6 * columns * columns); err != nil {
			return nil, err
		}
	}
	byFold := splitByFold(runs, len(s.Folds))
	err := cores.Parallel(ctx, len(s.compared), func(ctx context.Context, i int) error {
		k := s.compared[i]
		own := byFold[k]
		for i, predicted := range predictRuns(ctx, u.folds[k], chosen.Reprojector, own) {
			own[i].Predicted = predicted
		}
		if linear == nil || len(own) == 0 {
			return ctx.Err()
		}
		if linear == chosen {
			for i := range own {
				own[i].Linear = own[i].Predicted
			}
			return ctx.Err()
		}
		solve := s.solver(ctx, s.passOf(linear.Candidate.Design), linear, k, []reproject.Kind{linear.Reprojector})
		y, _, err := solve(linear.Ridge)
		if err != nil {
			return err
		}
		for i, predicted := range predictRuns(ctx, y, linear.Reprojector, own) {
			own[i].Linear = predicted
		}
		return ctx.Err()
	})
	return runs, err
}

// layHeldOut cuts the compared folds into runs, and thins them evenly. The last in time always stays.
func (s *Search) layHeldOut(limits RunLimits) []HeldOutRun {
	channels := s.Data.Signals.Channels()
	var runs []HeldOutRun
	total := 0
	for _, k := range s.compared {
		for _, segment := range s.Folds[k].Segments {
			pair := int(segment.First)
			for _, whole := range training.Runs(segment.Pairs, channels) {
				// Runs of like length leave no stub at the end, which would flatter the model.
				parts := (whole.Steps + limits.Length - 1) / limits.Length
				for part := range parts {
					from, to := part*whole.Steps/parts, (part+1)*whole.Steps/parts
					run := system.Run{Values: whole.Values, At: whole.At + from*channels, Steps: to - from}
					if pair+to <= limits.Pairs {
						runs = append(runs, HeldOutRun{Run: run, Pair: pair + from, fold: k})
						total += run.Steps
					}
				}
				pair += whole.Steps
			}
		}
	}
	stride := max((total+limits.Steps-1)/limits.Steps, (len(runs)+mostWindows-1)/mostWindows, 1)
	slices.Reverse(runs)
	runs = every(stride, slices.Values(runs))
	// Runs of unlike lengths may thin out badly.
	for i, steps := 0, 0; i < len(runs); i++ {
		steps += runs[i].Steps
		if steps >= limits.Steps {
			runs = runs[:i+1]
		}
	}
	slices.Reverse(runs)
	return runs
}

// splitByFold returns the part of the runs that lies in each fold. They must be in the folds' order.
func splitByFold(runs []HeldOutRun, folds int) [][]HeldOutRun {
	parts := make([][]HeldOutRun, folds)
	for i, r := range runs {
		parts[r.fold] = runs[i-len(parts[r.fold]) : i+1]
	}
	return parts
}

// predictRuns returns y's states after each step of each run, as far as it gets.
func predictRuns(ctx context.Context, y *edmd.Dynamics, kind reproject.Kind, runs []HeldOutRun) [][]float64 {
	predictions := slices.Repeat([][]float64{{}}, len(runs))
	sys, err := y.System(y.Equivalent(kind), nil)
	if err != nil {
		return predictions
	}
	sim := system.Simulate(sys)
	defer sim.Release()
	sim.Patience = mostIterations
	for i := range runs {
		states := make([]float64, 0, runs[i].Steps*sim.States)
		sim.Follow(ctx, runs[i].Run, trialMargin, func(_ int, predicted, _ []float64) {
			states = append(states, predicted[:sim.States]...)
		})
		predictions[i] = states
	}
	return predictions
}
