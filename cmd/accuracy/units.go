package main

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const unitStarts, unitSteps = 100, 20

// unit measures the first state anew, as scale × (x + shift × spread).
type unit struct {
	name         string
	scale, shift float64
	// undone converts back before the fit, which leaves only the rounding.
	undone bool
}

var (
	enlarged       = unit{"times 1e6", 1e6, 0, false}
	reduced        = unit{"times 1e-6", 1e-6, 0, false}
	shifted        = unit{"shifted by 500 spreads", 1, 500, false}
	shiftedAndBack = unit{"shifted and back", 1, 500, true}

	units        = []unit{enlarged, reduced, shifted, shiftedAndBack}
	unitSettings = []setting{pendulum(5), duffing(3), lorenz}
)

// spreads returns the standard deviations of states that are uniform in the box.
func (s setting) spreads() []float64 {
	spreads := floats.SubTo(make([]float64, len(s.system.State)), s.system.Upper, s.system.Lower)
	floats.Scale(1/math.Sqrt(12), spreads)
	return spreads
}

// mapFirst returns states with f applied to their first entry.
func mapFirst(states samples, f func(float64) float64) samples {
	mapped := make(samples, len(states))
	for i, x := range states {
		mapped[i] = slices.Clone(x)
		mapped[i][0] = f(x[0])
	}
	return mapped
}

// predictIn fits and predicts in a unit. It returns each reprojector's
// predicted states, one run after another, in the system's own unit.
func (s setting) predictIn(c *client, u unit, kinds []string) (map[string]samples, error) {
	offset := u.shift * s.spreads()[0]
	into := func(x float64) float64 { return u.scale * (x + offset) }
	back := func(x float64) float64 { return x/u.scale - offset }
	if u.undone {
		there, home := into, back
		into = func(x float64) float64 { return home(there(x)) }
		back = func(x float64) float64 { return x }
	}

	data := s.pairs()
	data.Pairs.X, data.Pairs.Y = mapFirst(data.Pairs.X, into), mapFirst(data.Pairs.Y, into)
	model, err := c.fit(data, s.options)
	if err != nil {
		return nil, err
	}
	truth := s.fresh(unitStarts, unitSteps)
	for i := range truth {
		truth[i].X = mapFirst(truth[i].X, into)
	}
	all := map[string]samples{}
	for _, kind := range kinds {
		predictions, err := c.predict(model, retrace(truth, kind))
		if err != nil {
			return nil, err
		}
		for _, p := range predictions {
			all[kind] = append(all[kind], mapFirst(p.States, back)...)
		}
	}
	return all, nil
}

// unitChanges returns, for each of units, the most that it changes any state
// that a reprojector predicts, relative to that state's spread.
func (s setting) unitChanges(c *client, kinds ...string) (map[unit]map[string]float64, error) {
	plain, err := s.predictIn(c, unit{scale: 1}, kinds)
	if err != nil {
		return nil, err
	}
	changes := map[unit]map[string]float64{}
	for _, u := range units {
		converted, err := s.predictIn(c, u, kinds)
		if err != nil {
			return nil, err
		}
		changes[u] = map[string]float64{}
		for _, kind := range kinds {
			changes[u][kind] = largestChange(plain[kind], converted[kind], s.spreads())
		}
	}
	return changes, nil
}

// largestChange is infinite if only one side has diverged.
func largestChange(a, b samples, spreads []float64) float64 {
	if len(a) != len(b) {
		return math.Inf(1)
	}
	var largest float64
	for i := range a {
		for j, spread := range spreads {
			largest = max(largest, math.Abs(a[i][j]-b[i][j])/spread)
		}
	}
	return largest
}

// reportUnits gives each unit's largest change in any of unitSettings.
func reportUnits(c *client, p *page) error {
	var all []map[unit]map[string]float64
	for _, s := range unitSettings {
		changes, err := s.unitChanges(c, reprojectors...)
		if err != nil {
			return err
		}
		all = append(all, changes)
	}
	t := newTable(1, append([]string{"x is"}, reprojectors...)...)
	for _, u := range units {
		row := []string{u.name}
		for _, kind := range reprojectors {
			var largest float64
			for _, changes := range all {
				largest = max(largest, changes[u][kind])
			}
			row = append(row, scientific(largest))
		}
		t.add(row)
	}
	return p.setTable("units", t)
}
