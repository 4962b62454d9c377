package selection

import (
	"context"
	"math"
	"slices"

	"koopd/internal/edmd"
	"koopd/internal/model"
	"koopd/internal/refine"
	"koopd/internal/reproject"
	"koopd/internal/training"
)

// bandSteps are enough for intervals however cheap a step is. The errors of all states together are at most bandErrors.
const bandSteps, bandErrors = 1 << 16, 1 << 18

// Uncertainty is what the folds say of the chosen model's errors.
type Uncertainty struct {
	Bands map[reproject.Kind]model.Band
	// Replicates is nil for a model without inputs, which has no gain.
	Replicates []edmd.Replicate
	// folds has the chosen fit without each fold that it ran on.
	folds []*edmd.Dynamics
}

// Uncertainty runs the chosen fit over dense windows, with every reprojector. It fails
// with the error of ctx or of the reserve.
func (s *Search) Uncertainty(ctx context.Context, chosen *Trial) (u Uncertainty, err error) {
	d, work := len(s.Data.Signals.State), stepWork(chosen.Candidate.Design)
	// Reprojectors that give the same steps share a band.
	same := s.dynamics(chosen.Candidate.Design, edmd.Solution{}).Equivalent
	if chosen.recipe != nil {
		y, err := s.averaged(ctx, chosen.members[s.compared[0]], false)
		if err != nil {
			return u, err
		}
		work, same = stepWork(y.Design), y.Equivalent
	}
	steps := min(max(int(bandWork/work), training.FewestPairs), bandSteps, max(bandErrors/d, fewestSteps))
	folds := slices.Clone(s.Folds)
	for k := range folds {
		if chosen.byFold[k] == nil {
			folds[k].Segments = nil
		}
	}
	v := layBands(folds, s.Data.Signals.Channels(), steps, longestHorizon)
	kinds := slices.DeleteFunc(slices.Clone(bySimplicity), func(kind reproject.Kind) bool { return same(kind) != kind })
	laid, _ := v.size()
	if err := s.Data.Reserve.Floats(5 * len(kinds) * laid * d); err != nil {
		return u, err
	}
	trials, err := s.score(ctx, &v, [][]Trial{{*chosen}}, kinds, true)
	lost := func(t *Trial) bool { return t.Reprojector == same(chosen.Reprojector) && t.sums.abandoned }
	if err == nil && s.Space.Horizon > 0 && slices.ContainsFunc(trials, lost) {
		// An unstable plant can be followed only as far as it was asked to be.
		v = layBands(folds, s.Data.Signals.Channels(), laid, s.Space.Horizon)
		trials, err = s.score(ctx, &v, [][]Trial{{*chosen}}, kinds, true)
	}
	if err != nil || len(trials) == 0 {
		return u, err
	}

	u.folds = make([]*edmd.Dynamics, len(folds))
	for _, t := range trials {
		for k, sums := range t.byFold {
			if sums != nil && t.Reprojector == same(chosen.Reprojector) {
				u.folds[k] = sums.dynamics
			}
		}
	}
	u.Bands = map[reproject.Kind]model.Band{}
	optimism := s.optimism(chosen)
	for _, t := range trials {
		if !t.sums.abandoned {
			band := model.NewBand(t.sums.errors, d)
			band.Widen(t.byFold[len(folds)-1].errors, d, optimism)
			u.Bands[t.Reprojector] = band
		}
	}
	for _, kind := range bySimplicity {
		if band, ok := u.Bands[same(kind)]; ok {
			u.Bands[kind] = band
		}
	}
	if len(s.Data.Signals.Inputs) > 0 {
		u.Replicates, err = s.replicates(ctx, trials[0])
	}
	return u, err
}

// optimism returns the factor by which the winner's errors flatter it, as they picked it. For
// each fold, the rule chooses again from the other folds, and that row's score on this one counts.
func (s *Search) optimism(chosen *Trial) float64 {
	var table []model.Candidate
	for _, t := range s.trials {
		if s.eligible(t) {
			table = append(table, s.row(t))
		}
	}
	folds, own := len(s.compared), s.row(chosen)
	var logs float64
	for k := 0; k < folds && folds > 1; k++ {
		others := slices.Clone(table)
		for i := range others {
			others[i].Folds = slices.Delete(slices.Clone(others[i].Folds), k, k+1)
		}
		logs += min(math.Log(table[Choose(others)].Folds[k]/own.Folds[k]), math.Ln2) / float64(folds)
	}
	return math.Exp(max(logs, 0))
}

// replicates returns the fits without each fold, given a trial that has kept them.
func (s *Search) replicates(ctx context.Context, t *Trial) (list []edmd.Replicate, err error) {
	var trained []int
	for k, members := range t.members {
		if members != nil && !t.Unchanged() {
			trained = append(trained, k)
		}
	}
	if len(trained) > 1 {
		return s.memberReplicates(t, trained)
	}
	whole, _, err := s.solver(ctx, s.passOf(t.Candidate.Design), &Trial{Candidate: t.Candidate}, len(s.Folds), s.plainKinds(t))(t.Ridge)
	for k := 0; k < len(s.Folds) && err == nil; k++ {
		var part *edmd.Dynamics
		if t.recipe == nil {
			part = t.byFold[k].dynamics
		} else { // a single member has no spread, so its regression's stands in
			part, _, err = s.regress(ctx, t.Candidate, t.Ridge, k)
		}
		if err == nil && !t.Unchanged() {
			left := 1 - float64(s.pairsWithout(k))/float64(s.Data.Summary.Pairs)
			list = append(list, edmd.NewReplicate(part, whole, left))
		}
	}
	return list, err
}

// plainKinds returns a reprojector that needs as little of t's operator as a replicate does.
func (s *Search) plainKinds(t *Trial) []reproject.Kind {
	if t.Candidate.Design.States() == nil {
		return []reproject.Kind{reproject.Geometric}
	}
	return bySimplicity[:1]
}

// memberReplicates is replicates for a trial that has members on several folds.
func (s *Search) memberReplicates(t *Trial, folds []int) (list []edmd.Replicate, err error) {
	// The model has the units of the polished members, so a replicate must too.
	members := t.polished()
	if t.units() == 0 {
		members = slices.Concat(t.members...)
	}
	blended := func(shares []float64) (*edmd.Dynamics, error) {
		rows, err := refine.Blend(members, shares).StateRows(s.place, s.Space.Limits)
		if err != nil {
			return nil, err
		}
		return s.dynamics(rows.Design, edmd.Solution{Operator: rows.Operator()}), nil
	}
	whole, err := blended(slices.Repeat([]float64{1 / float64(len(members))}, len(members)))
	for i := 0; i < len(folds) && err == nil; i++ {
		var shares []float64
		for k, own := range t.members {
			share := 0.0
			if k == folds[i] {
				share = 1 / float64(len(own))
			}
			shares = append(shares, slices.Repeat([]float64{share}, len(own))...)
		}
		var part *edmd.Dynamics
		if part, err = blended(shares); err == nil {
			left := 1 - float64(s.pairsWithout(folds[i]))/float64(s.Data.Summary.Pairs)
			list = append(list, edmd.NewReplicate(part, whole, left))
		}
	}
	return list, err
}
