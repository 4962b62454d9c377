package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"koopd/internal/dataset"
	"koopd/internal/estimate"
	"koopd/internal/fault"
	"koopd/internal/memory"
	"koopd/internal/reproject"
)

const (
	// largestScore caps the score of one reading, so that a sum of scores keeps its digits.
	largestScore = 1e6
	// leastError, in spreads, is rounding. No smaller error is expected of a model.
	leastError = 1e-9
)

// EstimateOptions say how to filter a log.
type EstimateOptions struct {
	Tuning Tuning
	// Warmup is the number of samples of an episode that are not scored. It is at least the model's delays and one.
	Warmup int
	// Reprojector, if empty, is the model's.
	Reprojector reproject.Kind
	// States, if not empty, names those to return and to score. With none, all are scored.
	States []string
	// Readings asks for the samples of those states too.
	Readings bool
	// MaxSteps limits the samples of the data. The default is 1,000,000.
	MaxSteps int
	Reserve  memory.Reserve
}

// Estimates is a filtered log.
type Estimates struct {
	// State names the columns of States and Deviations, and the entries of Scored and Scores.
	State []string
	// States has a row for each of the data's, unless none were asked for. Deviations is laid out the same.
	States, Deviations []float64
	// Readings, if they were asked for, are laid out the same, with NaN where one is missing.
	Readings []float64
	// Disturbance is the estimate at the last row, by the name of a state or an input.
	Disturbance map[string]float64
	// Scored counts each state's scored readings. Scores adds up their squared errors, each over its usual value.
	Scored   []int
	Scores   []float64
	Warmup   int
	Data     dataset.Report
	Warnings []string
}

// ScoredStates returns the Estimates.State of a request for some states. It fails as Estimate would for those.
func (m *Model) ScoredStates(states []string) ([]string, error) {
	to, _, err := m.pickScored(states)
	return to.names, err
}

// pickScored also reports whether rows are to be returned.
func (m *Model) pickScored(states []string) (to picked, rows bool, err error) {
	to, err = m.pick(states)
	if err == nil && len(to.names) == 0 {
		return m.all(), false, nil
	}
	return to, true, err
}

// filtering is the state of one call of Estimate.
type filtering struct {
	Estimates
	options  *EstimateOptions
	observer *observer
	monitor  *estimate.Monitor
	to       picked
	keepRows bool
	// usual has the usual error of each picked state, for each step of a run.
	usual, expanded []float64
	// rows counts those of the data, samples also those that are absent, and age the samples of the present episode.
	rows, samples, age int
	begun              bool
	// rowOfWild has the row of each first wild reading, by the filter's count of samples.
	rowOfWild map[int]int
}

// Estimate filters a log as it streams by, and scores the model's free runs on it. The source may
// have NaN and gaps. Data that does not suit the model, or on which the filter diverges, is
// fault.Unusable, and too many rows are fault.TooLarge. The errors of src and ctx are passed on.
func (m *Model) Estimate(ctx context.Context, src dataset.Source, o EstimateOptions) (*Estimates, error) {
	if src.Schema().Paired {
		return nil, fault.New(fault.Unusable, "the data holds pairs, but a filter needs a log, with a row for each sample")
	}
	if o.Warmup < 0 {
		return nil, fault.New(fault.Unusable, "warmup: must be 0 or more, not %d", o.Warmup)
	}
	to, keepRows, err := m.pickScored(o.States)
	if err = cmp.Or(err, m.info.CheckSchema(src.Schema()), m.checkTuning(&o.Tuning)); err != nil {
		return nil, err
	}
	sys, err := m.System(o.Reprojector, nil)
	if err != nil {
		return nil, err
	}
	e, err := m.estimator(sys, &o.Tuning, 1, o.Reserve)
	if err != nil {
		return nil, err
	}
	f := filtering{options: &o, observer: e.newObserver(), to: to, keepRows: keepRows, rowOfWild: map[int]int{}}
	defer f.observer.Release()
	f.monitor = estimate.NewMonitor(e.system, f.observer.Filter, e.errors)
	defer f.monitor.Release()
	f.State, f.Warmup = to.names, max(o.Warmup, m.info.Delays+1)
	if err := f.prepareScores(); err != nil {
		return nil, err
	}
	for {
		chunk, err := src.Next()
		if errors.Is(err, io.EOF) {
			return &f.Estimates, f.finish(src.Report())
		} else if err != nil {
			return nil, err
		}
		if err := f.take(ctx, chunk, dataset.Gaps(src)); err != nil {
			return nil, err
		}
	}
}

func (f *filtering) prepareScores() error {
	m, n := f.observer.model, len(f.State)
	if err := f.options.Reserve.Floats((f.monitor.Length() + 2*m.info.Rank + 4) * n); err != nil {
		return err
	}
	errors, spread := slices.Concat(f.observer.errors[:f.monitor.Length()]...), f.observer.system.Shape().Spread
	for i, rms := range errors {
		errors[i] = max(rms, leastError*spread[i%m.states()])
	}
	f.usual = m.expandDeviations(errors, f.to)
	f.Scored, f.Scores, f.expanded = make([]int, n), make([]float64, n), make([]float64, n)
	return nil
}

// take filters the rows of a chunk, and the samples that are absent between them.
func (f *filtering) take(ctx context.Context, chunk dataset.Chunk, gaps []dataset.Gap) error {
	info := &f.observer.model.info
	d, width := len(info.State), len(info.State)+len(info.Inputs)
	rows := len(chunk.Values) / width
	f.samples += rows
	for _, gap := range gaps {
		f.samples += gap.Samples
	}
	if limit := cmp.Or(f.options.MaxSteps, defaultMaxSteps); f.samples > limit {
		return fault.New(fault.TooLarge, "the data has more than the limit of %d rows to filter; choose some with rows, or raise -max-steps", limit)
	}
	if err := f.makeRoom(rows); err != nil {
		return err
	}
	for row := range rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		f.rows++
		if len(chunk.Starts) > 0 && chunk.Starts[0] == row {
			chunk.Starts, f.age = chunk.Starts[1:], 0
			f.observer.Reset()
			f.monitor.Stop()
		}
		if len(gaps) > 0 && gaps[0].Row == row {
			for range gaps[0].Samples {
				if err := f.step(nil, nil); err != nil {
					return err
				}
			}
			gaps = gaps[1:]
		}
		sample := chunk.Values[row*width:][:width]
		if err := f.step(sample[:d], sample[d:]); err != nil {
			return err
		}
		f.keepRow(sample[:d])
	}
	return nil
}

// makeRoom reserves the estimates of some more rows.
func (f *filtering) makeRoom(rows int) error {
	if !f.keepRows {
		return nil
	}
	m := f.observer.model
	size, more := m.expansionFloats(2*rows, f.to), rows*m.states()
	if len(f.States)+more > cap(f.States) {
		more = max(more, len(f.States))
		size += 2 * (len(f.States) + more)
	}
	readings := 0
	if f.options.Readings && len(f.Readings)+rows*len(f.State) > cap(f.Readings) {
		readings = max(rows*len(f.State), len(f.Readings))
		size += len(f.Readings) + readings
	}
	if err := f.options.Reserve.Floats(size); err != nil {
		return fmt.Errorf("%w; states picks fewer to return, or none", err)
	}
	f.States, f.Deviations = slices.Grow(f.States, more), slices.Grow(f.Deviations, more)
	f.Readings = slices.Grow(f.Readings, readings)
	return nil
}

func (f *filtering) keepRow(readings []float64) {
	if !f.keepRows {
		return
	}
	o := f.observer
	o.Samples(o.sample)
	f.States, f.Deviations = append(f.States, o.sample[:o.model.states()]...), o.deviations(f.Deviations)
	if f.options.Readings {
		f.Readings = append(f.Readings, f.to.of(readings)...)
	}
}

// step filters a sample, and scores it if it is past the warmup.
func (f *filtering) step(y, u []float64) error {
	o := f.observer
	if o.observeRow(y, u) != nil {
		return diverged(fmt.Sprint("row ", f.rows))
	}
	for _, wild := range o.Wild() {
		if wild.Count > 0 && f.rowOfWild[wild.First] == 0 {
			f.rowOfWild[wild.First] = f.rows - (o.Taken() - 1 - wild.First)
		}
	}
	f.age++
	f.begun = f.begun || o.Begun()
	if f.age < f.Warmup || o.Age() <= o.model.info.Delays {
		return nil
	}
	if predicted, step := f.monitor.Follow(); predicted != nil && y != nil {
		f.score(f.to.Expand(f.expanded, predicted), y, f.usual[step*len(f.State):])
	}
	return nil
}

// score adds the readings that are neither missing nor glitches.
func (f *filtering) score(predicted, y, usual []float64) {
	o := f.observer
	reduced := o.model.basis != nil
	for k := 0; reduced && k < o.model.states(); k++ {
		if o.Glitch(k) { // which any of the readings may have caused
			return
		}
	}
	for i, x := range predicted {
		j := i
		if f.to.places != nil {
			j = f.to.places[i]
		}
		if math.IsNaN(y[j]) || !reduced && o.Glitch(j) {
			continue
		}
		var score float64
		if miss := y[j] - x; miss != 0 {
			score = (miss / usual[i]) * (miss / usual[i])
		}
		if !(score < largestScore) {
			score = largestScore
		}
		f.Scored[i]++
		f.Scores[i] += score
	}
}

// finish expands the rows, and completes the warnings.
func (f *filtering) finish(report dataset.Report) error {
	o, m := f.observer, f.observer.model
	if !f.begun {
		return fault.New(fault.Unusable, "the data has no values at all for the states %s, so there is nothing to estimate from", fault.QuotedList(m.info.State))
	}
	if report.ShortInputs && m.info.Feedthrough {
		return ErrShortInputs
	}
	if f.keepRows {
		f.States, f.Deviations = f.to.Expand(nil, f.States), m.expandDeviations(f.Deviations, f.to)
	}
	f.Data, f.Disturbance = report, o.named(o.Significant())
	f.Warnings = slices.Concat(report.Warnings, o.warnings(func(sample int) string { return fmt.Sprint("row ", f.rowOfWild[sample]) }))
	warn := func(format string, args ...any) { f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...)) }
	if !SameStep(m.info.DT, report.DT) {
		warn("the data's time step is %g but the model's is %g, so the estimates mean little; resample=%[2]g puts it on the model's", report.DT, m.info.DT)
	}
	if slices.Max(f.Scored) == 0 {
		warn("there is no score, as no episode has a reading after its warmup of %s", fault.Plural(f.Warmup, "sample"))
	} else if len(m.bands) == 0 {
		warn("the model has no held-out errors, so the score is of single steps, against its errors in training")
	}
	return nil
}
