package main

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/plot/plotter"

	"koopd/internal/examples"
)

// Noisy training data has noisyRuns trajectories, each of noisySteps steps of noisyDT.
const noisyRuns, noisySteps, noisyDT = 200, 50, 0.05

// observe returns trajectories whose states bear Gaussian noise of deviation sigma.
func observe(truth []trajectory, sigma float64, rng *rand.Rand) []trajectory {
	observed := slices.Clone(truth)
	for i, t := range truth {
		observed[i].X = make(samples, len(t.X))
		for k, x := range t.X {
			for _, value := range x {
				observed[i].X[k] = append(observed[i].X[k], value+sigma*rng.NormFloat64())
			}
		}
	}
	return observed
}

func (s setting) fitNoisy(c *client, sigma float64) (fitted, error) {
	truth := s.trajectories(random(trainingStream), noisyRuns, noisySteps)
	return c.fit(training{State: s.system.State, DT: s.dt, Trajectories: observe(truth, sigma, random(trainingNoiseStream))}, s.options)
}

// reportNoise scores models of ever noisier data on clean trajectories.
func reportNoise(c *client, p *page) error {
	t := newTable(1, slices.Concat([]string{"model", "noise"}, reprojectors, []string{"default", "no options"})...)
	var f figure
	for _, s := range []setting{duffing(3), pendulum(3).within(0.5)} {
		s.dt = noisyDT
		truth := s.fresh(manyStepStarts, noisySteps)
		rising := panel{title: s.name, x: axis{label: "measurement noise", log: true}, y: axis{label: "median error", log: true}}
		for i, sigma := range []float64{1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1} {
			model, err := s.fitNoisy(c, sigma)
			if err != nil {
				return err
			}
			all, err := compare(c, model, truth, reprojectors...)
			if err != nil {
				return err
			}
			for kind, d := range all {
				rising.add(kind, plotter.XYs{{X: sigma, Y: median(d.last())}})
			}
			if i%2 == 0 {
				continue // the plot has every level, and the table every other
			}
			open := s
			open.options = ""
			chosen, err := open.fitNoisy(c, sigma)
			if err != nil {
				return err
			}
			own, err := compare(c, chosen, truth, chosen.Reprojector)
			if err != nil {
				return err
			}
			t.add([]string{s.name, decade(sigma)}, medianCells(all), []string{model.Reprojector, scientific(median(own[chosen.Reprojector].last()))})
		}
		f = append(f, rising)
	}
	if err := p.setTable("noise", t); err != nil {
		return err
	}
	return p.setPlot("noise.svg", f)
}

const (
	coverageLevel = 0.9
	coverageNoise = 0.01
	coverageRuns  = 500
)

var coverageSettings = []setting{
	{"Duffing V3", examples.Duffing, noisyDT, "degree=3"},
	{"Van der Pol, no options", examples.VanDerPol, noisyDT, ""},
}

// coverage counts the measured values that lie inside their intervals.
type coverage struct {
	reach          int // the steps that every run has an interval for
	inside, values int
	// whole is the number of runs that never leave their intervals.
	whole int
}

func (c coverage) share() float64 { return float64(c.inside) / float64(c.values) }

// cover predicts fresh noisy trajectories from their noisy starts.
func (s setting) cover(c *client, model fitted, reprojector string) (coverage, error) {
	observed := observe(s.fresh(coverageRuns, noisySteps), coverageNoise, random(testNoiseStream))
	request := retrace(observed, reprojector)
	request.Interval = coverageLevel
	predictions, err := c.predict(model, request)
	if err != nil {
		return coverage{}, err
	}
	var total coverage
	for _, p := range predictions {
		total.reach = max(total.reach, len(p.Lower)-1)
	}
	for i, p := range predictions {
		missed := 0
		for k := 1; k <= total.reach; k++ {
			for j, x := range observed[i].X[k] {
				total.values++
				// A run that has diverged covers nothing.
				if k < len(p.Lower) && p.Lower[k][j] <= x && x <= p.Upper[k][j] {
					total.inside++
				} else {
					missed++
				}
			}
		}
		if missed == 0 {
			total.whole++
		}
	}
	return total, nil
}

func reportCoverage(c *client, p *page) error {
	t := newTable(2, "model", "reprojector", "steps", "values inside", "runs wholly inside")
	for _, s := range coverageSettings {
		model, err := s.fitNoisy(c, coverageNoise)
		if err != nil {
			return err
		}
		for _, kind := range reprojectors {
			covered, err := s.cover(c, model, kind)
			if err != nil {
				return err
			}
			if kind == model.Reprojector {
				kind += " (default)"
			}
			if covered.reach == 0 {
				t.add([]string{s.name, kind, "0", "no intervals", ""})
				continue
			}
			t.add([]string{s.name, kind, count(covered.reach), percent(covered.share()), percent(float64(covered.whole) / coverageRuns)})
		}
	}
	return p.setTable("coverage", t)
}
