package model

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"koopd/internal/control"
	"koopd/internal/dictionary"
	"koopd/internal/fault"
	"koopd/internal/memory"
	"koopd/internal/reproject"
)

// steadyDrift is the share of its spread by which a state may move in a step, at a
// point that passes for steady.
const steadyDrift = 1e-5

const notSteady = "x0 is not a steady state for u, so the system describes one step from it, and its poles and gain change along the run; equilibrium=true moves to a steady state"

var (
	errNoSteadyState = fault.New(fault.Unusable, "equilibrium: the model has no steady state near x0 for this u, as when a state integrates it; try another x0 or u, or leave equilibrium out")
	errNotFinite     = fault.New(fault.Unusable, "x0: the model's step or its derivatives are not finite there; choose a point nearer to the training data")
)

// LinearizeRequest names an operating point.
type LinearizeRequest struct {
	X0, U []float64
	// History, if empty, is X0 and U, held.
	History History
	// Equilibrium first moves to the steady state for U that is near X0.
	Equilibrium bool
	// Reprojector and Weights are as in a Request.
	Reprojector reproject.Kind
	Weights     [][]float64
	Reserve     memory.Reserve
}

// Linearization is the discrete system s⁺ = As + Bu, x = Cs + Du, in deviations
// from the run through an operating point.
type Linearization struct {
	Model       string         `json:"model"`
	Reprojector reproject.Kind `json:"reprojector"`
	State       []string       `json:"state"`
	Inputs      []string       `json:"inputs"`
	X0          []float64      `json:"x0"`
	U           []float64      `json:"u"`
	DT          float64        `json:"dt,omitzero"`
	A           [][]float64    `json:"A"`
	B           [][]float64    `json:"B"`
	C           [][]float64    `json:"C"`
	D           [][]float64    `json:"D"`
	// Variables names the entries of s.
	Variables []string `json:"variables"`
	// Poles are the eigenvalues of A, by falling modulus.
	Poles  []Pole `json:"poles"`
	Stable bool   `json:"stable"`
	// Gain has a row for each state. It is nil without inputs, or with a pole that cannot be told from 1.
	Gain [][]float64 `json:"gain,omitzero"`
	// GainError has the standard error of each entry of Gain, if the model has replicates.
	GainError [][]float64 `json:"gain_error,omitzero"`
	Warnings  []string    `json:"warnings"`
}

// Pole is an eigenvalue λ of A.
type Pole struct {
	Re float64 `json:"re"`
	Im float64 `json:"im"`
	// Damping is the damping ratio of log λ: negative if it grows, and 1 for λ = 0.
	Damping float64 `json:"damping"`
	// Frequency is as in an Eigenpair, without its sign.
	Frequency float64 `json:"frequency"`
	// TimeConstant is as in an Eigenpair, and nil for a pole that cannot be told from 1.
	TimeConstant *float64 `json:"time_constant"`
}

// Linearize costs O(n³) for n variables. A request that does not suit the model is
// fault.Unusable, as is a point where the step is not finite, or a steady state
// that cannot be found.
func (m *Model) Linearize(ctx context.Context, r LinearizeRequest) (*Linearization, error) {
	if len(m.info.Inputs) > 0 && !fits(r.U, m.info.Inputs) {
		return nil, misfit("u", r.U, m.info.Inputs)
	}
	start, given := m.held(r.X0, r.U), len(r.History.X)+len(r.History.U) > 0
	if given && !r.Equilibrium {
		start.History = r.History
	}
	if err := m.CheckStart(&start, 1); err != nil {
		return nil, err
	}
	sys, err := m.systemFor(r.Reprojector, r.Weights, r.Reserve)
	if err != nil {
		return nil, err
	}
	var step Prediction
	start, step.Warnings = m.project(start, m.info.Delays)
	state := stateAt(sys, &start)
	if r.Equilibrium {
		if err := control.Settle(ctx, sys, state); errors.Is(err, control.ErrNoSteadyState) {
			return nil, errNoSteadyState
		} else if err != nil {
			return nil, err
		}
		start = m.held(sys.Shape().Present(state)[:m.states()], r.U)
	}
	lin, err := control.Linearize(ctx, sys, state, r.Reserve)
	if errors.Is(err, control.ErrNotFinite) {
		return nil, errNotFinite
	} else if err != nil {
		return nil, err
	}
	if err := r.Reserve.Floats(len(m.info.State) * (len(lin.A) + 2*len(m.info.Inputs) + 3*sliceFloats)); err != nil {
		return nil, err
	}
	if err := m.run(ctx, sys, &start, 1, correction{}, &step); err != nil { // for its warnings
		return nil, err
	}

	if err := r.Reserve.Floats(len(m.replicates) * 3 * len(m.dynamics.Solution.Operator.RawMatrix().Data)); err != nil {
		return nil, err
	}
	spread, err := m.staticErrorsAt(ctx, &start)
	if err != nil {
		return nil, err
	}

	out := m.describeLinearization(lin)
	out.Reprojector, out.X0, out.U, out.Warnings = sys.Kind, m.outputs.Direction(start.X0, 1), r.U, slices.Concat(m.info.Excitation, step.Warnings)
	m.judgeGain(out, lin.Poles, spread)
	if lin.Drift > steadyDrift {
		out.Warnings = append(out.Warnings, notSteady)
	}
	if given && r.Equilibrium {
		out.Warnings = append(out.Warnings, "history is not used, as that of a steady state is x0 and u, held")
	}
	return out, nil
}

// held returns the start of one step at which x and u have always been as they are.
func (m *Model) held(x, u []float64) Start {
	start := Start{X0: x, History: History{X: slices.Repeat([][]float64{x}, m.info.Delays)}}
	if len(u) > 0 {
		start.U = slices.Repeat([][]float64{u}, m.dynamics.Design.InputRows(1))
		start.History.U = slices.Repeat([][]float64{u}, m.info.Delays)
	}
	return start
}

func (m *Model) describeLinearization(lin *control.Linearization) *Linearization {
	out := &Linearization{
		Model: m.info.ID, State: m.info.State, Inputs: m.info.Inputs, DT: m.info.DT,
		A: lin.A, B: lin.B, C: m.directions(lin.C), D: m.directions(lin.D), Gain: m.directions(lin.Gain), Stable: lin.Stable,
	}
	for _, v := range lin.Variables {
		if v.Channel < 0 {
			out.Variables = append(out.Variables, m.info.Observables[v.Observable])
		} else {
			out.Variables = append(out.Variables, m.dynamics.Design.Dictionary.VariableName(dictionary.Variable{Lag: v.Age, Channel: v.Channel}))
		}
	}
	for _, lambda := range lin.Poles {
		pair := describeEigenvalue(lambda, cmp.Or(m.info.DT, 1))
		out.Poles = append(out.Poles, Pole{Re: pair.Re, Im: pair.Im, Damping: orZero(pair.Damping), Frequency: math.Abs(pair.Frequency), TimeConstant: pair.TimeConstant})
	}
	return out
}
