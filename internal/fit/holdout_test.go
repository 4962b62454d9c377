package fit_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"koopd/internal/dataset"
	"koopd/internal/fit"
	"koopd/internal/model"
	"koopd/internal/testbed"
)

// curved is y⁺ = y/2 + y²/5 + u/2.
var curved = testbed.Recurrence(func(y, u []float64) float64 { return y[0]/2 + y[0]*y[0]/5 + u[1]/2 })

// tracedErrors returns the RMSE and the fit that the reported curves of one output give.
func tracedErrors(r *model.HoldoutReport, output int, rowsOf func(model.ReportedRun) [][]float64) (rmse, fit float64) {
	var measured []float64
	for _, run := range r.Runs {
		for k, row := range rowsOf(run)[1:] {
			measured = append(measured, run.Measured[k+1][output])
			miss := row[output] - run.Measured[k+1][output]
			rmse += miss * miss
		}
	}
	rmse = math.Sqrt(rmse / float64(len(measured)))
	return rmse, 100 * (1 - rmse/stat.PopStdDev(measured, nil))
}

func predictedRows(run model.ReportedRun) [][]float64 { return run.Predicted }

func linearRows(run model.ReportedRun) [][]float64 { return run.Linear }

func TestHeldOutRunsAreTheLogsAndRunFree(t *testing.T) {
	log := curved.Run(1, 501, 1)
	r := testbed.Fit(t, log.Source(), testbed.Degree(2)).Holdout()
	if r.Steps != 500 || r.Windows != 5 || r.Horizon != 100 || len(r.Runs) != 5 {
		t.Fatalf("got %d steps in %d runs of up to %d, want the five fifths of the log", r.Steps, r.Windows, r.Horizon)
	}
	for i, run := range r.Runs {
		for k := range run.Measured {
			row := log.Rows[100*i+k]
			testbed.CloseTo(t, "a measured row", slices.Concat(run.Measured[k], run.U[k]), row, 0)
			testbed.CloseTo(t, "a predicted row", run.Predicted[k], row[:1], 1e-9)
		}
		// A free run of a linear model obeys its own recurrence, y⁺ = ay + bu + c, which three steps give away.
		y, u := func(k int) float64 { return run.Linear[k][0] }, func(k int) float64 { return run.U[k][0] }
		det := (y(1)-y(0))*(u(2)-u(0)) - (y(2)-y(0))*(u(1)-u(0))
		a := ((y(2)-y(1))*(u(2)-u(0)) - (y(3)-y(1))*(u(1)-u(0))) / det
		b := ((y(1)-y(0))*(y(3)-y(1)) - (y(2)-y(0))*(y(2)-y(1))) / det
		testbed.CloseTo(t, "the linear model's last step", []float64{y(100)}, []float64{y(1) + a*(y(99)-y(0)) + b*(u(99)-u(0))}, 1e-6)
	}
	q := r.Outputs[0]
	rmse, percent := tracedErrors(r, 0, linearRows)
	testbed.CloseTo(t, "the linear model's figures", []float64{*q.LinearRMSE, *q.LinearFit}, []float64{rmse, percent}, 1e-9)
	if *q.RMSE > 1e-9 || *q.LinearRMSE < 0.01 {
		t.Errorf("the errors are %g and, of the linear model, %g", *q.RMSE, *q.LinearRMSE)
	}
}

// The plant's gain doubles for the last fifth, which the fit that predicts it has not seen.
func TestHeldOutRunsAreUnseen(t *testing.T) {
	step := 0
	log := testbed.Recurrence(func(_, u []float64) float64 {
		step++
		if step > 401 {
			return 2 * u[1]
		}
		return u[1]
	}).Run(1, 501, 1)
	last := testbed.Fit(t, log.Source(), testbed.Degree(1)).Holdout().Runs[4]
	for k, row := range last.Predicted[1:] {
		testbed.CloseTo(t, "the prediction by the earlier gain", row, last.U[k], 1e-9)
	}
}

func TestHeldOutRunsFollowTheHorizonAndAreBounded(t *testing.T) {
	o := testbed.Degree(2)
	o.Horizon = 20
	if r := testbed.Fit(t, curved.Run(1, 501, 1).Source(), o).Holdout(); r.Horizon != 20 || r.Windows != 25 {
		t.Errorf("got %d runs of up to %d steps, want 25 of 20", r.Windows, r.Horizon)
	}
	r := testbed.Fit(t, curved.Run(1, 100_000, 1).Noisy(0.01, 1).Source(), testbed.Degree(2)).Holdout()
	traced := 0
	for _, run := range r.Runs {
		traced += len(run.Measured) - 1
	}
	if traced < 1000 || traced > 2048 || r.Steps <= traced || r.Steps > 8192+1024 {
		t.Errorf("%d of %d steps are traced", traced, r.Steps)
	}
	// The runs are free, so the noise of their starts dies out, and that of the sensor is left.
	testbed.CloseTo(t, "the error over the noise", []float64{*r.Outputs[0].RMSE / 0.01}, []float64{1}, 0.05)
}

// waves returns a log of a travelling wave, with noise that no mode holds.
func waves(states, samples int) testbed.Log {
	log := testbed.Log{Starts: []int{0}}
	for j := range states {
		log.Schema.State = append(log.Schema.State, fmt.Sprint("x", j))
	}
	for k := range samples {
		row := make([]float64, states)
		for j := range row {
			row[j] = 5 + math.Sin(0.3*float64(j)-0.2*float64(k))
		}
		log.Rows = append(log.Rows, row)
	}
	return log.Noisy(0.01, 1)
}

func TestHeldOutErrorsOfAFieldHoldWhatTheModesDrop(t *testing.T) {
	log := waves(60, 301)
	for _, row := range log.Rows {
		row[17] = 5 + 0.001*math.Sin(1e6*row[3]) // nothing predicts it
	}
	pairs := testbed.Log{Schema: dataset.Schema{State: log.Schema.State, Paired: true}}
	for k := range 150 {
		pairs.Rows = append(pairs.Rows, slices.Concat(log.Rows[k], log.Rows[k+1]))
	}
	o := fit.Options{Degree: new(1), Rank: 2}
	for name, tc := range map[string]struct {
		log  testbed.Log
		last int
	}{"a log": {log, 300}, "pairs": {pairs, 150}} {
		r := testbed.Fit(t, tc.log.Source(), o).Holdout()
		testbed.CloseTo(t, name+": the last sample", r.Field.Measured, log.Rows[tc.last], 0)
		testbed.CloseTo(t, name+": its prediction", r.Field.Predicted, log.Rows[tc.last], 0.06)
		testbed.CloseTo(t, name+": the error over the noise", []float64{*r.Field.RMSE / 0.01}, []float64{1}, 0.2)
		worst := slices.IndexFunc(r.Outputs, func(q model.OutputQuality) bool { return q.Name == "x17" })
		if len(r.Outputs) != 8 || worst < 0 || *r.Outputs[worst].Fit > 5 {
			t.Fatalf("%s: the outputs are %+v, want 8 with x17", name, r.Outputs)
		}
		for i, q := range r.Outputs {
			rmse, percent := tracedErrors(r, i, predictedRows)
			linear, _ := tracedErrors(r, i, linearRows)
			testbed.CloseTo(t, name+": the figures of "+q.Name, []float64{*q.RMSE, *q.Fit, *q.LinearRMSE}, []float64{rmse, percent, linear}, 1e-6)
		}
	}
}

// The search of so long a log sees pieces of it, whose rows must be found again among the states'.
func TestHeldOutRunsOfALongReducedLog(t *testing.T) {
	r := testbed.Fit(t, waves(3, 70_000).Source(), fit.Options{Rank: 2, Effort: 0.05, Horizon: 5}).Holdout()
	for _, q := range r.Outputs {
		if *q.RMSE > 0.04 {
			t.Errorf("the error of %s is %g, with noise of 0.01", q.Name, *q.RMSE)
		}
	}
	if len(r.Outputs) != 3 {
		t.Errorf("got %d outputs", len(r.Outputs))
	}
}

// The plant x⁺ = 1.5x + u is logged under feedback. Without that, the noise of a start grows until a long run diverges.
func TestDivergedRunsGiveNoFigure(t *testing.T) {
	log, x := testbed.Log{Schema: dataset.Schema{State: []string{"x"}, Inputs: []string{"u"}}, Starts: []int{0}}, 0.0
	for rng := testbed.Seeded(1); len(log.Rows) < 1000; {
		u := rng.NormFloat64() - 1.2*x
		log.Rows, x = append(log.Rows, []float64{x, u}), 1.5*x+u
	}
	o := testbed.Degree(1)
	r := testbed.Fit(t, log.Noisy(1e-3, 1).Source(), o).Holdout()
	if q := r.Outputs[0]; q.RMSE != nil || q.Fit != nil || len(r.Runs[0].Predicted) >= len(r.Runs[0].Measured) {
		t.Errorf("got the figures %+v, and %d predicted rows", q, len(r.Runs[0].Predicted))
	}
	testbed.Warned(t, r.Warnings, "as horizon")

	o.Horizon = 4
	if q := testbed.Fit(t, log.Noisy(1e-3, 1).Source(), o).Holdout().Outputs[0]; q.Fit == nil || *q.Fit < 99 {
		t.Errorf("over 4 steps the figures are %+v", q)
	}
}

// A heading that turns steadily is easy to follow as a ramp, even when its phase is lost.
func TestTurningAngleIsScoredOnTheCircle(t *testing.T) {
	rows, rng := []float64{0}, testbed.Seeded(1)
	for k := range 2000 {
		rows = append(rows, rows[k]+0.5+0.3*rng.NormFloat64())
	}
	report := dataset.Report{Repairs: dataset.Repairs{Angles: []dataset.Angle{{Name: "heading", Period: 2 * math.Pi}}}}
	src := dataset.NewMemory(dataset.Schema{State: []string{"heading"}}, dataset.Chunk{Values: rows, Starts: []int{0}}, report)
	q := testbed.Fit(t, src, testbed.Degree(1)).Holdout().Outputs[0]
	testbed.CloseTo(t, "the fit", []float64{*q.Fit}, []float64{100 * (1 - *q.RMSE*math.Sqrt(3)/math.Pi)}, 1e-9)
	// Holding the start of a run of 400 steps misses by 0.5k after k of them.
	testbed.CloseTo(t, "the error of holding", []float64{*q.PersistenceRMSE / (200 / math.Sqrt(3))}, []float64{1}, 0.05)
}

func TestNoHeldOutRunsOfLittleData(t *testing.T) {
	r := testbed.Fit(t, curved.Run(1, 20, 1).Source(), testbed.Degree(1)).Holdout()
	if len(r.Outputs)+len(r.Runs) > 0 {
		t.Errorf("got %+v", r)
	}
	testbed.Warned(t, r.Warnings, "too little to hold any out")
}
