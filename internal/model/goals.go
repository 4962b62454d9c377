package model

import (
	"math"
	"slices"

	"koopd/internal/control"
)

// Goals is what a plan should do, by the names of states and inputs. A list has
// one number, or one for each step, unless its comment says otherwise.
type Goals struct {
	// Reference is by default 0.
	Reference map[string][]float64
	// Cost weighs the squared distance from the reference. TerminalCost adds to a
	// state's cost in the last step.
	Cost, TerminalCost map[string]float64
	// LinearCost is the price of a unit.
	LinearCost map[string][]float64
	// Limits has a lower and an upper list, in which NaN is open. An input's
	// limits are by default its range in the training data.
	Limits map[string][][]float64
	// LimitCost makes a state's limits soft, and weighs its squared excess.
	LimitCost map[string]float64
	// RateCost weighs an input's squared change in a step.
	RateCost map[string]float64
	// RateLimits has the most that an input may change in a step, or the most down and the most up.
	RateLimits map[string][]float64
	// Known has the inputs that a plan does not choose. A model's disturbances
	// are by default held at their last value.
	Known map[string][]float64
	// Moves has the lengths of the blocks of steps over which inputs are held. The last lasts to the horizon.
	Moves []int
}

// warnOfIdle names the goals that have no effect.
func (g *Goals) warnOfIdle(notes *Prediction) {
	var unweighted, unlimited []string
	for name := range g.Reference {
		if g.Cost[name] == 0 && g.TerminalCost[name] == 0 {
			unweighted = append(unweighted, name)
		}
	}
	for name := range g.LimitCost {
		if g.Limits[name] == nil {
			unlimited = append(unlimited, name)
		}
	}
	slices.Sort(unweighted)
	slices.Sort(unlimited)
	for _, name := range unweighted {
		notes.warn("the reference of %q has no effect, as it has no cost", name)
	}
	for _, name := range unlimited {
		notes.warn("the limit_cost of %q has no effect, as it has no limits", name)
	}
}

// outputGoals returns the states that have a cost or limits, and their names.
func (m *Model) outputGoals(g *Goals) (outputs []control.Output, names []string) {
	for c, name := range m.info.State {
		costs := g.Cost[name] > 0 || g.TerminalCost[name] > 0 || g.LinearCost[name] != nil
		if !costs && g.Limits[name] == nil {
			continue
		}
		row, offset, spread := m.outputs.Row(c)
		out := control.Output{Goal: m.goal(g, name, spread), Row: row, Offset: offset, TerminalCost: g.TerminalCost[name]}
		out.LimitCost, out.Soft = g.LimitCost[name]
		outputs, names = append(outputs, out), append(names, name)
	}
	return outputs, names
}

// inputGoals leaves it to holdDisturbances to say what those are that g does not give.
func (m *Model) inputGoals(g *Goals) []control.Input {
	inputs, summary := make([]control.Input, len(m.info.Inputs)), &m.dynamics.Summary
	for j, name := range m.info.Inputs {
		c, in := m.states()+j, &inputs[j]
		*in = control.Input{
			Goal: m.goal(g, name, summary.Spread(c)), Known: g.Known[name],
			RateCost: g.RateCost[name], MaxFall: math.Inf(1), MaxRise: math.Inf(1),
		}
		if g.Limits[name] == nil {
			in.Lower, in.Upper = summary.Lower[c:c+1], summary.Upper[c:c+1]
		}
		if limits := g.RateLimits[name]; limits != nil {
			in.MaxFall, in.MaxRise = limits[0], limits[len(limits)-1]
		}
	}
	return inputs
}

// holdDisturbances makes the model's disturbances known, at their previous values, where they are not yet.
func (m *Model) holdDisturbances(p *control.Problem, notes *Prediction) {
	for _, name := range m.info.Disturbances {
		j := slices.Index(m.info.Inputs, name)
		switch in := &p.Inputs[j]; {
		case in.Known != nil:
		case p.Previous != nil:
			in.Known = control.Schedule{p.Previous[j]}
		default:
			in.Known = control.Schedule{m.dynamics.Summary.Mean[m.states()+j]}
			notes.warn("the disturbance %q has no value in known, previous_u or history, so it is held at its mean in the training data, %.4g", name, in.Known[0])
		}
	}
}

// unwrapKnown makes each known angle go on from its previous value without a jump.
func (m *Model) unwrapKnown(p *control.Problem) {
	for _, angle := range m.info.Data.Repairs.Angles {
		j := slices.Index(m.info.Inputs, angle.Name)
		if j < 0 || p.Inputs[j].Known == nil {
			continue
		}
		values := slices.Insert(slices.Clone(p.Inputs[j].Known), 0, p.Inputs[j].Known[0])
		if p.Previous != nil {
			values[0] = p.Previous[j]
		}
		m.info.Data.Repairs.Unwrap([]string{angle.Name}, slices.Collect(slices.Chunk([]float64(values), 1)), 0)
		p.Inputs[j].Known = values[1:]
	}
}

var noLower, noUpper = control.Schedule{math.Inf(-1)}, control.Schedule{math.Inf(1)}

func (m *Model) goal(g *Goals, name string, scale float64) control.Goal {
	goal := control.Goal{
		Cost: g.Cost[name], Reference: g.Reference[name], LinearCost: g.LinearCost[name],
		Lower: noLower, Upper: noUpper, Scale: scale, Period: m.info.Data.Repairs.Period(name),
	}
	if limits := g.Limits[name]; limits != nil {
		goal.Lower, goal.Upper = side(limits[0], math.Inf(-1)), side(limits[1], math.Inf(1))
	}
	return goal
}

// side returns one side of some limits, with open in place of NaN.
func side(limits []float64, open float64) control.Schedule {
	if !slices.ContainsFunc(limits, math.IsNaN) {
		return limits
	}
	limits = slices.Clone(limits)
	for k, limit := range limits {
		if math.IsNaN(limit) {
			limits[k] = open
		}
	}
	return limits
}
