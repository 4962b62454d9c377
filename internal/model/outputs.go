package model

import (
	"context"
	"fmt"
	"slices"

	"koopd/internal/dataset"
	"koopd/internal/fault"
	"koopd/internal/linalg"
	"koopd/internal/system"
)

// picked is the states that a request wants back, and the map that gives them.
type picked struct {
	system.OutputMap
	names []string
	// places is nil for all states in their order.
	places []int
}

// all picks every state.
func (m *Model) all() picked { return picked{OutputMap: m.outputs, names: m.info.State} }

// pick returns all states if there are no names, and none for the name none,
// unless a state has that. It refuses an unknown or a repeated name.
func (m *Model) pick(names []string) (picked, error) {
	switch {
	case len(names) == 0:
		return m.all(), nil
	case len(names) == 1 && names[0] == dataset.None && !slices.Contains(m.info.State, dataset.None):
		return picked{names: []string{}, places: []int{}}, nil
	}
	wanted := make(map[string]int, len(names))
	for i, name := range names {
		if _, twice := wanted[name]; twice {
			return picked{}, fault.New(fault.Unusable, "states: %.80q is listed twice", name)
		}
		wanted[name] = i
	}
	places := slices.Repeat([]int{-1}, len(names))
	for j, name := range m.info.State {
		if i, ok := wanted[name]; ok {
			places[i] = j
		}
	}
	if i := slices.Index(places, -1); i >= 0 {
		return picked{}, fault.New(fault.Unusable, "states: %.80q is not a state of the model; those are %s", names[i], fault.QuotedList(m.info.State))
	}
	return picked{m.outputs.Only(places), names, places}, nil
}

// of returns the picked values, given the values of all states.
func (p picked) of(values []float64) []float64 {
	if p.places == nil {
		return values
	}
	return linalg.Pick(values, p.places)
}

// rowsOf returns the picked rows of a matrix that has a row for each state, or is nil.
func (p picked) rowsOf(matrix [][]float64) [][]float64 {
	if p.places == nil || matrix == nil {
		return matrix
	}
	return linalg.Pick(matrix, p.places)
}

// project takes a start to the system's states, with the given rows of its history.
// It warns if that loses more of X0 than it did of the training data.
func (m *Model) project(s Start, history int) (projected Start, warnings []string) {
	if m.basis == nil {
		return s, nil
	}
	// A start may be a few times as far out as any training sample, or a slight share of their spread.
	const times, slight = 3, 0.01
	x0, distance := m.outputs.Project(s.X0)
	projected = Start{X0: x0, U: s.U, History: History{U: s.History.U}}
	for _, y := range s.History.X[len(s.History.X)-history:] {
		x, _ := m.outputs.Project(y)
		projected.History.X = append(projected.History.X, x)
	}
	if spread := m.basis.Size(); distance > max(times*m.basis.Farthest, slight*spread) {
		warnings = append(warnings, fmt.Sprintf("x0 is far from the model's POD subspace, by %.2g of the data's spread where no training sample was over %.2g; the run starts from its projection, and lacks the rest",
			distance/spread, m.basis.Farthest/spread))
	}
	return projected, warnings
}

// expand takes p from the system's states to the picked ones, which begin with the
// caller's own x0. It fails only if ctx is done.
func (m *Model) expand(ctx context.Context, p *Prediction, to picked, x0 []float64, level float64) error {
	if m.basis == nil && to.places == nil {
		return nil
	}
	const batch = 64
	x, d, n := p.States, m.states(), len(to.names)
	rows := len(x) / d
	p.States = append(make([]float64, 0, rows*n), to.of(x0)...)[:rows*n]
	for from := 1; from < rows && ctx.Err() == nil; from += batch {
		to.Expand(p.States[from*n:], x[from*d:min(rows, from+batch)*d])
	}
	if p.Lower != nil && ctx.Err() == nil {
		around := to.Enclose(p.States, x, system.Interval{Lower: p.Lower, Upper: p.Upper, Level: level})
		p.Lower, p.Upper = around.Lower, around.Upper
	}
	return ctx.Err()
}

// expansionFloats is the memory that expand takes for some rows, which count the rows of intervals too.
func (m *Model) expansionFloats(rows int, to picked) int {
	if m.basis == nil && to.places == nil {
		return 0
	}
	return (rows + 2*m.states() + 8) * len(to.names)
}

// directions takes a matrix with a row for each of the system's states to one with a row for each of the model's.
func (m *Model) directions(rows [][]float64) [][]float64 {
	if rows == nil {
		return nil
	}
	expanded, column := make([][]float64, len(m.info.State)), make([]float64, len(rows))
	for i := range expanded {
		expanded[i] = make([]float64, len(rows[0]))
	}
	for j := range rows[0] {
		for i, row := range rows {
			column[i] = row[j]
		}
		for i, value := range m.outputs.Direction(column, 0) {
			expanded[i][j] = value
		}
	}
	return expanded
}
