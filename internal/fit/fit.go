// Package fit turns data and options into a model: it checks the options, and
// takes the steps of a fit in their order.
package fit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"koopd/internal/dataset"
	"koopd/internal/diagnose"
	"koopd/internal/edmd"
	"koopd/internal/fault"
	"koopd/internal/linalg"
	"koopd/internal/model"
	"koopd/internal/reproject"
	"koopd/internal/selection"
	"koopd/internal/training"
)

// The prefix holds prefixFloats values, but at least prefixRows rows. Data that fits in
// it gets a wider search, so a fit with a search to do reads further ahead.
const (
	prefixFloats, searchFloats = 1 << 18, 1 << 21
	prefixRows                 = 4096
)

// job is the state of one call of Fit.
type job struct {
	options Options
	prefix  *training.Prefix
	// reduction is nil unless the prefix is in POD coordinates.
	reduction *reduction
	// loops are the inputs that are under feedback.
	loops []diagnose.Gap
}

// outcome is a model before its last regression.
type outcome struct {
	design      *edmd.Design
	ridge       float64
	reprojector reproject.Kind
	// rows, unless nil, replace the regression's for the states.
	rows   *edmd.StateRows
	qr     *training.StreamingQR
	bounds *model.Bounds
	selection.Uncertainty
	validation model.Validation
	holdout    *model.Holdout
	// inherited says that the validation is a parent's.
	inherited bool
	// short says that the log has too few swings to vouch for much.
	short  bool
	doubts selection.Doubts
	// warnings are about the fit's steps, and advice about options that would do better.
	warnings, advice []string
}

// Fit learns a model from src, which it reads once, in memory that stops growing
// with the rows once they fill its prefix. With opts.Extends, src may be nil. On one
// machine, the same data and options give the same model.
//
// Options that make no sense, too few pairs and data that overflows are
// fault.Unusable, and a dictionary past the limits is fault.TooLarge. The errors
// of src, ctx and opts.Reserve are passed on.
func Fit(ctx context.Context, src dataset.Source, opts Options) (*model.Model, error) {
	src, err := opts.extend(src)
	if err != nil {
		return nil, err
	}
	if err := opts.check(src.Schema()); err != nil {
		return nil, err
	}
	j := &job{options: opts}
	j.progress(stageRead, 0)
	if err := j.read(ctx, src); err != nil {
		return nil, err
	}
	parts, err := j.learn(ctx, src)
	if err != nil && j.options.coordinates > 0 {
		return nil, fmt.Errorf("in %s: %w", fault.Plural(j.options.coordinates, "POD coordinate"), err)
	} else if err != nil {
		return nil, err
	}
	return model.New(parts)
}

// read fills the prefix. It reduces the rows on their way if that was asked for, or if
// the fit could not be done in the states.
func (j *job) read(ctx context.Context, src dataset.Source) (err error) {
	opts, rows := &j.options, dataset.Stream(src)
	switch {
	case slices.ContainsFunc(opts.Extends, reduced):
		rows, err = j.reduceAsParent(ctx, rows)
	case opts.Extends == nil && opts.asksRank():
		rows, err = j.reduce(ctx, rows, nil)
	case opts.mayReduce(src.Schema()):
		if j.prefix, err = opts.readPrefix(ctx, rows); err != nil {
			return err
		}
		refusal := j.outgrown()
		if refusal == nil {
			return nil
		}
		rows, err = j.reduce(ctx, j.prefix.All(), withWarnings(refusal, src.Report()))
	}
	if err == nil {
		j.prefix, err = opts.readPrefix(ctx, rows)
	}
	return err
}

// readPrefix reads as far ahead as the choices of a fit need.
func (o *Options) readPrefix(ctx context.Context, rows dataset.Stream) (*training.Prefix, error) {
	values := prefixFloats
	if o.searches() || o.refines() || o.untrained() >= 0 {
		values = searchFloats
	}
	limit := max(values/rows.Schema().Width(), prefixRows)
	if o.surelyTooLarge(rows.Schema()) {
		limit = 0 // the rows are huge, and are not needed to see that
	}
	return training.ReadPrefix(ctx, rows, limit, o.Reserve)
}

// learn takes the steps of a fit whose prefix has been read from src.
func (j *job) learn(ctx context.Context, src dataset.Source) (model.Parts, error) {
	j.loops = diagnose.Feedback(j.prefix)
	// Under feedback, the next input gives the next state away, and tells nothing of the plant.
	plausible := j.options.Feedthrough == nil && j.loops == nil && !src.Report().ShortInputs && diagnose.ShowsFeedthrough(j.prefix)
	space := j.options.space(j.prefix.Schema, plausible)
	space.Angles = anglesOf(src.Report(), j.prefix.Schema)
	o, err := j.settle(ctx, space)
	if err != nil {
		return model.Parts{}, withWarnings(err, src.Report())
	}
	o.advice = slices.Concat(o.advice, j.adviseRank(ctx, o.validation.Score), j.adviseReach(ctx, space, o.validation.Score))
	j.progress(stageSolve, 0.5)
	parts, err := j.finish(ctx, o, src.Report())
	if err == nil && j.reduction != nil {
		j.reduction.describe(&parts, j.prefix, !o.inherited)
	}
	return parts, err
}

// anglesOf lists the states that were read as angles.
func anglesOf(report dataset.Report, schema dataset.Schema) (angles []selection.Angle) {
	for _, a := range report.Repairs.Angles {
		if j := slices.Index(schema.State, a.Name); j >= 0 {
			angles = append(angles, selection.Angle{State: j, Turn: a.Period})
		}
	}
	return angles
}

// withWarnings adds the reader's warnings to a refusal, since they may be its
// cause: a transposed table has too few pairs.
func withWarnings(err error, report dataset.Report) error {
	if code := fault.CodeOf(err); len(report.Warnings) == 0 || code != fault.Unusable && code != fault.TooLarge {
		return err
	}
	return fmt.Errorf("%w. Note that %s", err, strings.Join(report.Warnings, "; "))
}

// finish solves the chosen design on all the data.
func (j *job) finish(ctx context.Context, o *outcome, report dataset.Report) (none model.Parts, _ error) {
	g, parents := o.design, j.options.Extends
	if report.ShortInputs && g.Feedthrough {
		return none, model.ErrShortInputs
	}
	dt, err := commonStep(report.DT, parents)
	if err == nil {
		err = errors.Join(ctx.Err(), j.options.Reserve.Floats(6*g.Columns.Len()*g.Columns.Len()))
	}
	if err != nil {
		return none, err
	}

	y := &edmd.Dynamics{Design: g, Summary: o.qr.Summary}
	y.Bounds, _ = o.bounds.Box(g.Dictionary.State)
	var factor *linalg.Factor
	factor, y.Normalisation = o.qr.Centred(g)
	var regression edmd.Regression
	if y.Solution, regression, err = edmd.Solve(ctx, g, factor, y.Summary.Pairs, o.ridge); err != nil {
		return none, err
	}
	if o.rows != nil {
		y.Solution = y.Solution.Refined(o.rows.In(g, y.Normalisation), factor, y.Summary.Pairs)
	}
	if !y.Solution.Finite() || !linalg.Finite([]float64{regression.Condition}) {
		return none, edmd.ErrOverflow
	}

	if delays := g.Dictionary.Delays; delays > 0 {
		var places []string
		for _, episode := range o.qr.Unused.Episodes {
			places = append(places, fmt.Sprint("episode ", episode))
		}
		report.DropShort(o.qr.Unused.Rows, places, delays+2)
	}
	if j.prefix.Len() == 0 && parents != nil {
		report.Repairs = parents[0].Info().Data.Repairs
	}

	info := model.Info{
		DT: dt, Horizon: j.options.Horizon, Ridge: o.ridge, Bounds: o.bounds, Reprojector: o.reprojector, Refined: o.rows != nil,
		Disturbances: j.options.Disturbances, Example: example(j.prefix, g), Data: report, Fit: regression, Validation: o.validation,
	}
	var unexcited []string
	info.Excitation, unexcited = j.excitation(ctx, y, dt, report)
	degeneracies := edmd.Degeneracies(ctx, g, factor, y.Summary, regression, unexcited)
	// A cause comes before its symptoms, and a lack of excitation explains some of them away.
	info.Warnings = slices.Concat(report.Warnings, info.Excitation, o.doubts.Failure, degeneracies)
	if info.Excitation == nil {
		info.Warnings = append(info.Warnings, o.doubts.Weakness...)
	}
	info.Warnings = slices.Concat(info.Warnings, outOfBounds(y), o.warnings, o.advice)
	for _, parent := range parents {
		info.Extends = append(info.Extends, parent.Info().ID)
	}
	if info.Example.X0 == nil && parents != nil {
		info.Example = parents[0].Info().Example
	}
	if err := ctx.Err(); err != nil {
		return none, err
	}
	leverage := j.usualLeverage(edmd.NewLeverage(y, factor), g, o.short)
	return model.Parts{
		Info: info, Dynamics: y, Factor: factor,
		Bands: j.pooledBands(o), Replicates: j.replicates(o, y), Leverage: leverage, Holdout: o.holdout,
	}, nil
}

// usualLeverage returns the most that a step may have and be like the training
// data. On a short log, a rare step vouches for nothing.
func (j *job) usualLeverage(leverage *edmd.Leverage, g *edmd.Design, short bool) (usual float64) {
	const common, leastShare = 0.85, 0.1
	if sample := leverage.Sample(j.prefix.Pairs(g.Dictionary.Delays)); len(sample) > 0 {
		usual = sample[len(sample)-1]
		if short {
			usual = max(leastShare*usual, sample[int(common*float64(len(sample)))])
		}
	}
	for _, parent := range j.options.Extends {
		usual = max(usual, parent.Leverage()) // more data only lowers it
	}
	return usual
}

func outOfBounds(y *edmd.Dynamics) (warnings []string) {
	for j, lower := range y.Bounds.Lower {
		if y.Summary.Lower[j] < lower || y.Summary.Upper[j] > y.Bounds.Upper[j] {
			warnings = append(warnings, fmt.Sprintf("the data of %q runs from %g to %g, beyond its bounds, where predictions cannot follow", y.Design.Dictionary.State[j], y.Summary.Lower[j], y.Summary.Upper[j]))
		}
	}
	return warnings
}

// exampleSteps is how many steps of inputs an Example has at most.
const exampleSteps = 100

// example returns the first start of the data.
func example(p *training.Prefix, g *edmd.Design) model.Example {
	d, channels, q := len(g.Dictionary.State), g.Dictionary.Channels(), g.Dictionary.Delays
	s := p.Pairs(q)
	if len(s.Ends) == 0 {
		return model.Example{}
	}
	start := int(s.Ends[0]) - channels
	rows := func(first, count, from, to int) (list [][]float64) {
		for k := 0; k < count && from < to; k++ {
			at := start + (first+k)*channels
			list = append(list, slices.Clone(s.Values[at+from:at+to]))
		}
		return list
	}
	example := model.Example{
		X0: rows(0, 1, 0, d)[0],
		U:  rows(0, g.InputRows(min(training.RunLength(s.Ends, channels), exampleSteps)), d, channels),
	}
	if q > 0 {
		example.History = &model.History{X: rows(-q, q, 0, d), U: rows(-q, q, d, channels)}
	}
	return example
}
