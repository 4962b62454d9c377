package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"koopd/internal/dictionary"
	"koopd/internal/edmd"
	"koopd/internal/fault"
	"koopd/internal/linalg"
	"koopd/internal/reproject"
	"koopd/internal/system"
)

// Snapshot is all that a stored model consists of. The order of a design's
// columns is part of it.
type Snapshot struct {
	Info  Info
	Basis Basis
	// Factor is the upper triangle of R, row by row.
	Factor []float64
	// Operator is K̂, row by row, and Residual the upper triangle of Σ's factor.
	// Both follow from R, but are kept so that no later solver changes a model.
	Operator, Residual []float64
	// Bands holds the band of each of Basis.Bands in turn.
	Bands []float64
	// Field is empty unless the model is reduced. Then all else is in its coordinates.
	Field []float64
}

// Basis says how to read the arrays of a Snapshot.
type Basis struct {
	Normalisation dictionary.Normalisation `json:"frame"`
	Summary       edmd.Summary             `json:"summary"`
	Bands         []BandLength             `json:"bands"`
	// Leverage is the most that is usual for a training step, or 0 if that is unknown.
	Leverage float64 `json:"leverage,omitzero"`
	// Replicates has the rows of each of Parts.Replicates.
	Replicates [][]float64  `json:"replicates,omitzero"`
	Field      *FieldLayout `json:"field,omitzero"`
	Holdout    *Holdout     `json:"holdout,omitzero"`
}

// BandLength says how far the held-out errors of a reprojector reach.
type BandLength struct {
	Reprojector reproject.Kind `json:"reprojector"`
	Steps       int            `json:"steps"`
}

// Snapshot returns m as plain data, which the caller must not change.
func (m *Model) Snapshot() Snapshot {
	s := Snapshot{
		Info:   m.info,
		Basis:  Basis{Normalisation: m.dynamics.Normalisation, Summary: m.dynamics.Summary, Bands: []BandLength{}, Leverage: m.leverage, Holdout: m.holdout},
		Factor: m.factor.Upper(), Operator: m.dynamics.Solution.Operator.RawMatrix().Data, Residual: m.dynamics.Solution.Residual.Upper(),
	}
	for _, kind := range reproject.Kinds {
		if b := m.bands[kind]; len(b) > 0 {
			s.Basis.Bands = append(s.Basis.Bands, BandLength{kind, b.steps(m.states())})
			s.Bands = append(s.Bands, b...)
		}
	}
	for _, change := range m.replicates {
		s.Basis.Replicates = append(s.Basis.Replicates, change.RawMatrix().Data)
	}
	if m.basis != nil {
		s.addField(m.basis)
	}
	return s
}

// Restore is the inverse of Model.Snapshot. It trusts nothing in s: whatever
// contradicts itself is fault.Unusable, and a dictionary past the limits fault.TooLarge.
func Restore(s Snapshot, limits dictionary.Limits) (*Model, error) {
	parts := Parts{Info: s.Info, Leverage: max(s.Basis.Leverage, 0), Holdout: s.Basis.Holdout}
	info := s.Info // in the system's states
	if s.reduced() {
		if err := s.restoreField(&parts); err != nil {
			return nil, err
		}
		info.State, info.Bounds = info.POD.Coordinates, nil
	}
	if err := parts.Holdout.check(len(parts.Info.State), len(info.Inputs)); err != nil {
		return nil, err
	}
	g, err := restoreDesign(&info, limits)
	if err != nil {
		return nil, err
	}
	if info.Refined && g.States() == nil {
		return nil, fault.New(fault.Unusable, "the model is refined, but its states are not observables")
	}
	all, n := g.Columns.Len(), len(g.Fitted)
	if len(s.Factor) != all*(all+1)/2 || len(s.Operator) != n*g.Regressors || len(s.Residual) != n*(n+1)/2 {
		return nil, fault.New(fault.Unusable, "the model's matrices do not have the size of its dictionary")
	}
	if !linalg.Finite(s.Factor, s.Operator, s.Residual, s.Bands) {
		return nil, fault.New(fault.Unusable, "the model's matrices hold numbers that are not finite")
	}
	bands, err := restoreBands(s.Basis.Bands, s.Bands, len(info.State))
	if err != nil {
		return nil, err
	}

	if parts.Replicates, err = restoreReplicates(s.Basis.Replicates, g); err != nil {
		return nil, err
	}

	factor := linalg.FactorOf(all, s.Factor)
	y := &edmd.Dynamics{
		Design: g, Normalisation: s.Basis.Normalisation, Summary: s.Basis.Summary,
		Solution: edmd.Solution{
			Operator: mat.NewDense(n, g.Regressors, s.Operator), Residual: linalg.FactorOf(n, s.Residual),
			TargetRMS: edmd.TargetRMS(g, factor, s.Basis.Summary.Pairs),
		}.WithLinearPart(g, factor, s.Basis.Summary.Pairs),
	}
	if y.Bounds, err = info.Bounds.Box(info.State); err != nil {
		return nil, err
	}
	parts.Dynamics, parts.Factor, parts.Bands = y, factor, bands
	m, err := New(parts)
	if err == nil && (info.Reprojector == reproject.Weighted || !slices.Contains(m.info.Reprojectors, info.Reprojector)) {
		return nil, fault.New(fault.Unusable, "the model's dictionary does not allow its reprojector %.40q", info.Reprojector)
	}
	return m, err
}

func restoreDesign(info *Info, limits dictionary.Limits) (*edmd.Design, error) {
	names := slices.Sorted(slices.Values(slices.Concat(info.State, info.Inputs)))
	distinct := len(slices.Compact(names)) == len(info.State)+len(info.Inputs)
	controlled := info.Control == edmd.Linear || info.Control == edmd.Bilinear
	if len(info.Inputs) == 0 {
		controlled = info.Control == "" && !info.Feedthrough
	}
	inRange := len(info.State) > 0 && info.DT >= 0 && info.Delays >= 0 && info.Ridge >= 0 && min(info.LagSpacing, info.Horizon) >= 0
	if !distinct || !controlled || !inRange {
		return nil, fault.New(fault.Unusable, "the model's state, inputs, control, delays, ridge and dt contradict one another")
	}
	for _, name := range info.Disturbances {
		if !slices.Contains(info.Inputs, name) {
			return nil, fault.New(fault.Unusable, "the model's disturbance %.80q is none of its inputs", name)
		}
	}
	signals := dictionary.Signals{State: info.State, Inputs: info.Inputs, Delays: info.Delays, DeadTimes: info.DeadTime, Feedthrough: info.Feedthrough}
	if err := signals.CheckDeadTimes(); err != nil {
		return nil, err
	}
	dict, err := dictionary.Compile(info.Dictionary, signals, nil, limits)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(dict.Names, info.Observables) {
		return nil, fault.New(fault.Unusable, "the model's observables are not those of its dictionary")
	}
	g, err := edmd.NewDesign(dict, info.Control, limits)
	if err != nil {
		return nil, err
	}
	integrators, err := edmd.StatesNamed(info.Integrators, info.State)
	if err != nil {
		return nil, err
	}
	return g.With(edmd.Structure{Integrators: integrators, Increments: info.Increments, Spacing: info.LagSpacing})
}

// mostPairs keeps a sum of counts from overflowing.
const mostPairs = 1 << 53

func checkBasis(g *edmd.Design, norm dictionary.Normalisation, s *edmd.Summary) error {
	channels := g.Dictionary.Channels()
	lists := [][]float64{norm.Center, norm.Scale, s.Mean, s.Variance, s.Lower, s.Upper}
	ragged := slices.ContainsFunc(lists, func(list []float64) bool { return len(list) != channels })
	if s.Pairs < 1 || s.Pairs > mostPairs || ragged || !linalg.Finite(lists...) {
		return fault.New(fault.Unusable, "the model's summary of its data is incomplete")
	}
	for c, uncentred := range edmd.Uncentred(g) {
		normalises := norm.Scale[c] > 0 && (!uncentred || norm.Center[c] == 0)
		describes := s.Variance[c] >= 0 && s.Width(c) >= 0 && math.Abs(s.Mean[c]) <= 2*system.LargestValue
		if !normalises || !describes {
			return fault.New(fault.Unusable, "the model's summary of the column %q is impossible", g.Dictionary.Channel(c))
		}
	}
	return s.Check(g.Dictionary.Signals)
}

func restoreReplicates(lists [][]float64, g *edmd.Design) (replicates []*mat.Dense, err error) {
	const most = 16
	for _, values := range lists {
		if len(lists) > most || len(values) != g.ReplicateRows()*g.Regressors {
			return nil, fault.New(fault.Unusable, "the model's replicates do not have the size of its dictionary")
		}
		replicates = append(replicates, mat.NewDense(g.ReplicateRows(), g.Regressors, values))
	}
	return replicates, nil
}

func restoreBands(lengths []BandLength, values []float64, states int) (map[reproject.Kind]Band, error) {
	bands := map[reproject.Kind]Band{}
	broken := slices.ContainsFunc(values, func(radius float64) bool { return radius < 0 || radius > 1e10*system.LargestValue })
	for _, l := range lengths {
		if l.Steps < 0 || l.Steps > Band(values).steps(states) || l.Reprojector.Check() != nil {
			broken = true
			break
		}
		size := l.Steps * states * len(bandLevels)
		bands[l.Reprojector], values = values[:size], values[size:]
	}
	if broken || len(values) > 0 {
		return nil, fault.New(fault.Unusable, "the model's intervals do not match their description")
	}
	return bands, nil
}
