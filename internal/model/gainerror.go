package model

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"koopd/internal/control"
	"koopd/internal/edmd"
	"koopd/internal/linalg"
	"koopd/internal/reproject"
	"koopd/internal/system"
)

// staticErrors is what the replicates say of a model's static response at one point.
type staticErrors struct {
	// gain has the standard error of each entry of the gain, in the users' states, or is nil.
	gain [][]float64
	// integrates says that the slowest mode cannot be told from an integrator.
	integrates bool
}

// staticErrorsAt compares the static response at a projected start with the replicates'.
// It fails only if ctx is done.
func (m *Model) staticErrorsAt(ctx context.Context, start *Start) (e staticErrors, err error) {
	if m.replicates == nil {
		return e, nil
	}
	// A replicate has only the rows that coordinate reads, where there are such.
	kind := reproject.Coordinate
	if m.dynamics.Design.States() == nil {
		kind = m.info.Reprojector
	}
	at := func(sys system.System, err error) control.Static {
		if err != nil {
			return control.Static{}
		}
		return control.StaticAt(sys, stateAt(sys, start))
	}
	own := at(m.System(kind, nil))
	if own.Gain == nil {
		return e, nil
	}
	slowest := nearest(own.Restoring, 0)
	squares := mat.NewDense(len(m.info.State), len(m.info.Inputs), nil)
	var slowSquares float64
	for _, change := range m.replicates {
		other := at(m.dynamics.Changed(change).System(kind, nil))
		if err := ctx.Err(); err != nil || other.Gain == nil {
			return e, err
		}
		slowSquares += math.Pow(cmplx.Abs(nearest(other.Restoring, slowest)-slowest), 2)
		for i, row := range other.Gain {
			linalg.AddScaled(row, -1, own.Gain[i])
		}
		for i, row := range m.directions(other.Gain) {
			for j, miss := range row {
				squares.Set(i, j, squares.At(i, j)+miss*miss)
			}
		}
	}
	// So few replicates may agree by chance. Student's t widens their spread until two
	// standard errors cover what they would for a known one.
	count := float64(len(m.replicates))
	student := distuv.StudentsT{Sigma: 1, Nu: max(count-1, 2)}.Quantile(distuv.UnitNormal.CDF(2)) / 2
	standardError := func(squares float64) float64 { return student * edmd.ReplicateGain * math.Sqrt(squares/count) }
	squares.Apply(func(_, _ int, sum float64) float64 { return standardError(sum) }, squares)
	e.integrates = cmplx.Abs(slowest) < standardError(slowSquares)*integratorErrors
	if linalg.Finite(squares.RawMatrix().Data) {
		e.gain = linalg.Rows(squares)
	}
	return e, nil
}

// integratorErrors is how many standard errors from 1 a pole must be.
const integratorErrors = 1.5

func nearest(values []complex128, to complex128) complex128 {
	return slices.MinFunc(values, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a-to), cmplx.Abs(b-to)) })
}

func (m *Model) judgeGain(out *Linearization, poles []complex128, e staticErrors) {
	poles, pairs := slices.Clone(poles), float64(m.info.Pairs)
	// A mode that changes by less than this share over the whole log has not been seen to change.
	// Sensor noise pulls a fitted pole inwards by its share of the variance, in every fold alike.
	unseen := min(max(pairs*math.Pow(orZero(m.info.Validation.Score), 2), 0.02), 1)
	// In increments, each state has a pole at 1 that holds its level, and that no input drives.
	for i := 0; m.info.Increments && i < len(m.dynamics.Design.Dictionary.State); i++ {
		level := slices.Index(poles, nearest(poles, 1))
		out.Poles[level].TimeConstant, poles[level] = nil, cmplx.Inf()
	}
	slowest := nearest(poles, 1)
	// A pole that swings within the log is no integrator, however unsure the gain is.
	swings := math.Abs(imag(slowest))*pairs > 2*math.Pi
	if (swings || !e.integrates) && cmplx.Abs(slowest-1)*pairs > unseen {
		if out.Gain != nil {
			out.GainError = e.gain
		}
		return
	}
	if out.Gain != nil {
		out.Warnings = append(out.Warnings, "the slowest pole cannot be told from 1 on this data, so the plant may integrate, and there is no gain; if it does settle, log it for longer under held inputs")
	}
	out.Gain, out.Stable = nil, false
	for i, pole := range poles {
		if pole == slowest || pole == cmplx.Conj(slowest) {
			// Whether it grows is as unknown as whether it decays.
			out.Poles[i].TimeConstant, out.Poles[i].Damping = nil, max(out.Poles[i].Damping, 0)
		}
	}
}
