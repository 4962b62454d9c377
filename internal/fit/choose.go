package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"koopd/internal/diagnose"
	"koopd/internal/dictionary"
	"koopd/internal/edmd"
	"koopd/internal/model"
	"koopd/internal/reproject"
	"koopd/internal/selection"
	"koopd/internal/training"
)

// previewRows is the most data on which every candidate is affordable.
const previewRows = 1 << 16

// choice is a search on some data, and its winner so far.
type choice struct {
	prefix *training.Prefix
	qr     *training.StreamingQR
	// search is nil where there was too little data to hold any out.
	search *selection.Search
	trial  *selection.Trial
	bounds *model.Bounds
	// warnings are about the bounds.
	warnings []string
}

// settle factors the data and chooses all that is open. Long data is first
// searched, and refined on, in pieces from across its prefix.
func (j *job) settle(ctx context.Context, space selection.Space) (*outcome, error) {
	opts, data := &j.options, j.prefix
	trains := opts.refines() && opts.Extends == nil || opts.untrained() >= 0
	long := (opts.searches() || trains) && (!data.Whole() || data.Len() > previewRows)
	if long {
		data = data.Pieces(previewRows)
	}
	j.progress(stageSearch, 0)
	if err := j.findDeadTimes(ctx, &space, data); err != nil {
		return nil, err
	}
	c, err := j.choose(ctx, space, data)
	if err != nil {
		return nil, err
	}
	rows, err := j.refine(ctx, c)
	if err != nil {
		return nil, err
	}
	j.progress(stageValidate, 0)
	if long && rows == nil && c.trial.Candidate.Form.Streams() {
		return j.chooseOnWhole(ctx, space, c)
	}
	o, err := j.report(ctx, c, rows)
	if err != nil {
		return nil, err
	}
	if long {
		o.validation.Note += fmt.Sprintf(" It was chosen and trained on pieces of the first %d rows.", j.prefix.Len())
	}
	// The search had only the pairs that every number of delays can use, and no learned units.
	if g := o.design; long || g.Dictionary.Delays < o.qr.Signals.Delays || !o.qr.Columns.Contains(&g.Columns) {
		j.progress(stageSolve, 0)
		if o.qr, _, err = j.factor(ctx, j.prefix, []*edmd.Design{g}, &g.Columns, g.Dictionary.Delays, false); err != nil {
			return nil, err
		}
		o.warnings = append(o.warnings, j.quietPrefix(o.qr, long)...)
	}
	return o, nil
}

// findDeadTimes gives the space the dead times that the data suggests, as far as a
// linear model is the better for them.
func (j *job) findDeadTimes(ctx context.Context, space *selection.Space, data *training.Prefix) error {
	if !space.AutoOrder || j.options.DeadTime != nil || len(data.Schema.Inputs) == 0 || data.Schema.Paired {
		return nil
	}
	times, err := selection.DeadTimes(ctx, data, valueOr(space.MaxDelays, math.MaxInt))
	if times == nil {
		return err
	}
	linear := selection.Space{
		Schema: space.Schema, Degree: 1, Control: edmd.Linear, AutoOrder: true, DeadTimes: times, TryDeadTimes: true,
		Feedthrough: space.Feedthrough, Limits: space.Limits, Effort: 1, MaxDelays: space.MaxDelays, Horizon: space.Horizon,
	}
	plain := job{options: Options{Degree: new(1), Reprojector: reproject.Coordinate, Reserve: j.options.Reserve}}
	c, err := plain.choose(ctx, linear, data)
	if err == nil && c.search != nil {
		space.DeadTimes, _ = c.search.ConfirmDeadTimes(ctx, c.trial)
		space.TryDeadTimes = space.DeadTimes != nil && j.options.openDictionary()
	}
	return ctx.Err() // the main search meets any other error too
}

// chooseOnWhole searches all the data, among the preview's winner and the
// candidates with its delays that are cheap.
func (j *job) chooseOnWhole(ctx context.Context, space selection.Space, preview *choice) (*outcome, error) {
	form := preview.trial.Candidate.Form
	space.AutoOrder, space.Order, space.Incumbent = false, form.Order, &form
	space.TryDeadTimes = false
	if !form.DeadTime {
		space.DeadTimes = nil
	}
	space.TryFeedthrough, space.Feedthrough = space.TryFeedthrough && !space.Feedthrough, form.Feedthrough
	c, err := j.choose(ctx, space, j.prefix)
	if err != nil {
		return nil, err
	}
	o, err := j.report(ctx, c, nil)
	if err == nil && j.options.AutoDelays {
		o.validation.Note += fmt.Sprintf(" The delays were chosen on pieces of the first %d rows.", j.prefix.Len())
	}
	return o, err
}

// choose factors some data and settles the open options, without refinement.
func (j *job) choose(ctx context.Context, space selection.Space, data *training.Prefix) (*choice, error) {
	opts := &j.options
	candidates, union, err := space.Candidates(data)
	if err != nil {
		return nil, err
	}
	qr, folds, err := j.factor(ctx, data, selection.Designs(candidates), union, space.Reach(data), true)
	if err != nil {
		return nil, err
	}
	c := &choice{prefix: data, qr: qr, bounds: opts.Bounds}
	if c.trial, err = j.simplest(&space, candidates[0], qr); err != nil || folds == nil {
		return c, err
	}

	s := &selection.Search{Space: &space, Data: qr, Folds: folds, Ridge: new(c.trial.Ridge), Pairs: data.Pairs(qr.Signals.Delays), Whole: data.Whole()}
	if opts.openDictionary() {
		s.Ridge = opts.Ridge
	}
	if opts.openDictionary() && opts.Bounds == nil {
		if lower, upper, warnings := diagnose.Saturation(data, qr.Summary); warnings != nil {
			c.bounds, c.warnings = &model.Bounds{Lower: lower, Upper: upper}, warnings
		}
	}
	if opts.Reprojector != Auto {
		s.Reprojector = opts.Reprojector
	}
	s.Bounds, _ = c.bounds.Box(qr.Signals.State)
	c.search = s
	if space.Incumbent == nil { // else this is the second search, after the refinement
		s.Progress = func(done float64) { j.progress(stageSearch, done) }
	}
	c.trial, err = s.Run(ctx, candidates)
	return c, err
}

// report turns a choice into an outcome, with its scores and intervals. The rows
// are nil unless refinement has won.
func (j *job) report(ctx context.Context, c *choice, rows *edmd.StateRows) (*outcome, error) {
	o := &outcome{design: c.trial.Candidate.Design, ridge: c.trial.Ridge, reprojector: c.trial.Reprojector, qr: c.qr, bounds: c.bounds}
	if rows != nil {
		o.design = rows.Design
		if c.search == nil || c.trial.Refined() {
			o.rows = rows
		}
	}
	o.warnings = slices.Concat(c.warnings, j.refinementWarnings(c, o))
	switch {
	case c.search == nil && j.options.Extends != nil:
		o.keepValidation(j.options.Extends)
		return o, nil
	case c.search == nil:
		o.validation.Note = fmt.Sprintf("Using %s, the simplest choice: there was too little data to hold any out.", c.trial)
		o.warnings = append(o.warnings, "the pairs are too few to hold any out, so the model is not validated, has no intervals, and takes the simplest choice for each open option")
		return o, nil
	}
	validation, doubts := c.search.Validation(c.trial)
	advice, err := c.search.MissedFeedthrough(ctx)
	if err != nil {
		return nil, err
	}
	o.short = c.search.Short(c.trial)
	o.validation, o.doubts, o.advice = validation, doubts, advice
	if c.prefix == j.prefix {
		o.warnings = append(o.warnings, j.quietPrefix(c.qr, c.search.Space.Incumbent != nil)...)
	}
	if o.Uncertainty, err = c.search.Uncertainty(ctx, c.trial); err != nil {
		return nil, err
	}
	o.holdout, err = j.holdout(ctx, c, o.Uncertainty)
	return o, err
}

// quietPrefix warns where choices that were left to the prefix rest on rows in
// which a state hardly moves. The factor is of all the data.
func (j *job) quietPrefix(qr *training.StreamingQR, previewed bool) []string {
	const quiet = 0.01 // of the variance
	if j.prefix.Whole() || !previewed && !slices.ContainsFunc(j.options.Dictionary, dictionary.Block.Open) {
		return nil
	}
	first := edmd.Summarize(j.prefix.Pairs(qr.Signals.Delays), qr.Signals)
	for c, name := range qr.Signals.State {
		if first.Pairs > 0 && first.Variance[c] < quiet*qr.Summary.Variance[c] {
			return []string{fmt.Sprintf("%q hardly moves in the first %d rows, on which open delays, centres and widths are chosen; give those yourself, or skip the quiet start with rows", name, j.prefix.Len())}
		}
	}
	return nil
}

// simplest returns the most cautious trial of a candidate. It fails if the
// candidate does not allow the caller's reprojector.
func (j *job) simplest(space *selection.Space, c selection.Candidate, qr *training.StreamingQR) (*selection.Trial, error) {
	t := &selection.Trial{Candidate: space.Plainest(c), Ridge: valueOr(j.options.Ridge, 0), Reprojector: j.options.Reprojector}
	unsolved := edmd.Dynamics{Design: c.Design, Normalisation: qr.Normalisation, Summary: qr.Summary}
	switch t.Reprojector {
	case "", Auto:
		t.Reprojector = reproject.Coordinate
		if !slices.Contains(unsolved.Kinds(), t.Reprojector) {
			t.Reprojector = reproject.Geometric
		}
	case reproject.Geometric:
	default:
		if _, err := unsolved.Reprojector(t.Reprojector, nil); err != nil {
			return t, err
		}
	}
	return t, nil
}
