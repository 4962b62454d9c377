package model

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"koopd/internal/control"
	"koopd/internal/memory"
)

// GainsRequest asks how each input moves the states.
type GainsRequest struct {
	// U is the inputs of the operating point. By default they are near their mean in the training data.
	U []float64
	// States, if not empty, names those to describe.
	States  []string
	Reserve memory.Reserve
}

// Gains describes a model as a process engineer would, about one operating point.
type Gains struct {
	Model string  `json:"model"`
	DT    float64 `json:"dt,omitzero"`
	// State names the entries of X0. X0 and U are the operating point.
	State  []string  `json:"state"`
	Inputs []string  `json:"inputs"`
	X0     []float64 `json:"x0"`
	U      []float64 `json:"u"`
	// Steady says that the point is a steady state within the training data. Otherwise it is the data's mean.
	Steady bool `json:"steady"`
	Stable bool `json:"stable"`
	// Channels has, state by state, an entry for each input.
	Channels []Channel `json:"channels"`
	Poles    []Pole    `json:"poles"`
	Warnings []string  `json:"warnings"`
}

// Channel is the way from one input to one state. A figure that the model cannot give is nil.
type Channel struct {
	State     string   `json:"state"`
	Input     string   `json:"input"`
	Gain      *float64 `json:"gain"`
	GainError *float64 `json:"gain_error"`
	// TimeConstant and DeadTime are those of a control.Lag, in the units of DT.
	TimeConstant *float64 `json:"time_constant"`
	DeadTime     *float64 `json:"dead_time"`
}

// Gains fails as Linearize does, and with fault.Unusable for an unknown state.
func (m *Model) Gains(ctx context.Context, r GainsRequest) (*Gains, error) {
	states, err := m.pick(r.States)
	if err != nil {
		return nil, err
	}
	// channelFloats covers a Channel, and its text in a reply.
	const channelFloats = 64
	if err := r.Reserve.Floats(channelFloats * len(states.names) * max(len(m.info.Inputs), 1)); err != nil {
		return nil, err
	}
	lin, steady, err := m.linearizeInData(ctx, r)
	if err != nil {
		return nil, err
	}
	g := &Gains{
		Model: m.info.ID, DT: m.info.DT, State: states.names, Inputs: m.info.Inputs,
		X0: states.of(lin.X0), U: lin.U, Steady: steady, Stable: lin.Stable,
		Poles: lin.Poles, Warnings: m.aboutThePoint(lin.Warnings),
	}
	g.Channels, err = m.channels(ctx, lin, states)
	return g, err
}

// aboutThePoint rewords a linearization's warnings for a caller who gave no x0.
func (m *Model) aboutThePoint(warnings []string) (reworded []string) {
	for _, text := range warnings {
		if slices.Contains(m.info.Excitation, text) {
			reworded = append(reworded, text)
		} else if text != notSteady {
			reworded = append(reworded, "at the operating point of the gains, "+text)
		}
	}
	return reworded
}

// linearizeInData linearizes at the first steady state near the training data that one of
// the operating inputs has. Where none has, it linearizes at the mean of that data.
func (m *Model) linearizeInData(ctx context.Context, r GainsRequest) (lin *Linearization, steady bool, err error) {
	x0 := m.outputs.Direction(m.dynamics.Summary.Mean[:m.states()], 1)
	levels := m.operatingInputs(r.U)
	scratch := memory.Scratch{Reserve: r.Reserve}
	for _, u := range levels {
		lin, err = m.Linearize(ctx, LinearizeRequest{X0: x0, U: u, Equilibrium: true, Reserve: scratch.Next()})
		if err == nil && m.isNearData(lin.X0) {
			return lin, true, nil
		}
		if err != nil && !errors.Is(err, errNoSteadyState) && !errors.Is(err, errNotFinite) {
			return nil, false, err
		}
	}
	lin, err = m.Linearize(ctx, LinearizeRequest{X0: x0, U: levels[0], Reserve: scratch.Next()})
	return lin, false, err
}

// operatingInputs returns the given inputs. Without any, it returns their mean in
// the training data, and then levels above and below that.
func (m *Model) operatingInputs(given []float64) [][]float64 {
	if len(given) > 0 || len(m.info.Inputs) == 0 {
		return [][]float64{given}
	}
	// aside is the share of the way from the mean to an end of the range.
	const aside = 0.4
	mean := m.dynamics.Summary.Mean[m.states():]
	levels := [][]float64{mean}
	for _, ends := range [][]float64{m.info.InputRange.Upper, m.info.InputRange.Lower} {
		u := make([]float64, len(mean))
		for j := range u {
			u[j] = mean[j] + aside*(ends[j]-mean[j])
		}
		levels = append(levels, u)
	}
	return levels
}

// isNearData reports whether no state is further from its range in the training data than a tenth of the width.
func (m *Model) isNearData(x []float64) bool {
	for j, value := range x {
		lower, upper := m.info.Range.Lower[j], m.info.Range.Upper[j]
		margin := (upper-lower)/10 + 1e-9*math.Abs(upper)
		if value < lower-margin || value > upper+margin {
			return false
		}
	}
	return true
}

func (m *Model) channels(ctx context.Context, lin *Linearization, states picked) ([]Channel, error) {
	inputs, dt := m.info.Inputs, cmp.Or(m.info.DT, 1)
	channels := make([]Channel, 0, len(states.names)*len(inputs))
	for _, state := range states.names {
		for j, input := range inputs {
			c := Channel{State: state, Input: input}
			if m.info.DeadTime != nil && m.info.DeadTime[j] > 0 {
				c.DeadTime = new(dt * float64(m.info.DeadTime[j]))
			}
			channels = append(channels, c)
		}
	}
	if lin.Gain == nil || len(channels) == 0 {
		return channels, nil
	}
	sys := control.StateSpace{A: lin.A, B: lin.B, C: states.rowsOf(lin.C), D: states.rowsOf(lin.D)}
	gain, gainError := states.rowsOf(lin.Gain), states.rowsOf(lin.GainError)
	// A gain that cannot be told from 0 has no meaningful times, and stays 0 here.
	distinct := make([][]float64, len(gain))
	for i := range gain {
		distinct[i] = make([]float64, len(inputs))
		for j := range inputs {
			// The log says nothing of an input that never moved.
			if m.info.InputRange.Lower[j] == m.info.InputRange.Upper[j] {
				continue
			}
			c := &channels[i*len(inputs)+j]
			c.Gain = &gain[i][j]
			if gainError != nil {
				c.GainError = &gainError[i][j]
			}
			if lin.Stable && math.Abs(*c.Gain) > 2*orZero(c.GainError) {
				distinct[i][j] = *c.Gain
			}
		}
	}
	// The lags need less memory than the linearization took, and has given up.
	lags, err := sys.Lags(ctx, distinct)
	for k, lag := range slices.Concat(lags...) {
		if lag != nil {
			channels[k].TimeConstant, channels[k].DeadTime = new(dt*lag.TimeConstant), new(dt*lag.DeadTime)
		}
	}
	return channels, err
}
