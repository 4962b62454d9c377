// Package model holds a fitted system, which never changes, and answers requests in its
// users' names: predictions, errors on other data, plans, matrices, a spectrum and a snapshot.
package model

import (
	"cmp"
	"sync"

	"gonum.org/v1/gonum/mat"

	"koopd/internal/control"
	"koopd/internal/diagnose"
	"koopd/internal/edmd"
	"koopd/internal/linalg"
	"koopd/internal/memory"
	"koopd/internal/pod"
	"koopd/internal/reproject"
	"koopd/internal/system"
)

// Parts is what a model is made of. Info is in the users' states, and all else in the system's.
type Parts struct {
	Info     Info
	Dynamics *edmd.Dynamics
	// Factor is R of the design's columns over all pairs: the whole fit.
	Factor *linalg.Factor
	// Bands has the held-out errors of each reprojector.
	Bands map[reproject.Kind]Band
	// Replicates has the changes of edmd.Replicate, or is nil if they are unknown.
	Replicates []*mat.Dense
	// Leverage is the most that is usual for a training step, or 0 if that is unknown.
	Leverage float64
	// Holdout is in the users' states. It is nil if nothing was held out.
	Holdout *Holdout
	// Basis is nil unless the system's states are POD coordinates. Then Info has the State and the POD.
	Basis *pod.Basis
}

// Model is a fitted system. It is immutable, and safe for concurrent use.
type Model struct {
	info       Info
	dynamics   *edmd.Dynamics
	factor     *linalg.Factor
	bands      map[reproject.Kind]Band
	replicates []*mat.Dense
	leverage   float64
	holdout    *Holdout
	basis      *pod.Basis

	// outputs takes the system's states to the users'.
	outputs system.OutputMap
	domain  *diagnose.Domain
	// systems are built on first use, as each costs O(N³).
	systems map[reproject.Kind]func() (*edmd.System, error)
	memo    *control.Memo
}

// New completes the Info with what follows from the other parts. It fails if their
// summary of the data is one that Restore would refuse, or if the bounds do not suit the states.
func New(p Parts) (*Model, error) {
	y, dict := p.Dynamics, p.Dynamics.Design.Dictionary
	if err := checkBasis(y.Design, y.Normalisation, &y.Summary); err != nil {
		return nil, err
	}
	m := &Model{
		info: p.Info, dynamics: y, factor: p.Factor, bands: p.Bands, replicates: p.Replicates, leverage: p.Leverage,
		holdout: p.Holdout, basis: p.Basis,
		systems: map[reproject.Kind]func() (*edmd.System, error){}, memo: new(control.Memo),
	}
	m.domain = diagnose.NewDomain(y, p.Factor, m.Leverage())
	for _, kind := range reproject.Kinds {
		m.systems[kind] = sync.OnceValues(func() (*edmd.System, error) { return y.System(kind, nil) })
	}

	info, d := &m.info, len(dict.State)
	info.Inputs, info.Delays = append([]string{}, dict.Inputs...), dict.Delays
	info.Control, info.Feedthrough, info.DeadTime = y.Design.Control, y.Design.Feedthrough, dict.DeadTimes
	structure := y.Design.Structure
	info.Integrators, info.Increments, info.LagSpacing = structure.Integrators.Of(dict.State), structure.Increments, structure.Spacing
	info.Dictionary, info.Observables = dict.Blocks, dict.Names
	info.Pairs, info.Reprojectors = y.Summary.Pairs, y.Kinds()
	info.Warnings = append([]string{}, info.Warnings...)
	info.InputRange = Range{}
	if len(dict.Inputs) > 0 {
		info.InputRange = Range{y.Summary.Lower[d:], y.Summary.Upper[d:]}
	}
	if p.Basis != nil {
		return m, m.adoptBasis()
	}
	info.State, info.Range = dict.State, Range{y.Summary.Lower[:d], y.Summary.Upper[:d]}
	m.outputs = system.Identity(y.Summary.Spreads()[:d])
	return m, nil
}

// adoptBasis makes the basis the model's output map.
func (m *Model) adoptBasis() error {
	info, b := &m.info, m.basis
	if !linalg.Finite(b.Squares, b.Dropped, []float64{b.Farthest, b.Lost()}) {
		return pod.ErrOverflow
	}
	description := *info.POD
	description.States, description.Coordinates = len(info.State), m.dynamics.Design.Dictionary.State
	info.Rank, info.POD, info.Abridged, info.Range = b.Rank(), &description, false, Range{b.Lower, b.Upper}
	bounds, err := info.Bounds.Box(info.State)
	m.outputs = b.Outputs(bounds)
	return err
}

// Info describes the model. The caller must not change it.
func (m *Model) Info() *Info { return &m.info }

// Dynamics returns the solved regression. The caller must not change it.
func (m *Model) Dynamics() *edmd.Dynamics { return m.dynamics }

// Factor returns R of the design's columns over all pairs. The caller must not change it.
func (m *Model) Factor() *linalg.Factor { return m.factor }

// Bands returns the held-out errors of each reprojector. The caller must not change them.
func (m *Model) Bands() map[reproject.Kind]Band { return m.bands }

// Replicates returns how the operator changes with its data, or nil. The caller must not change them.
func (m *Model) Replicates() []*mat.Dense { return m.replicates }

// Basis returns the modes of a model in POD coordinates, or nil. The caller must not change them.
func (m *Model) Basis() *pod.Basis { return m.basis }

// Leverage returns the most that is usual for a training step. Where that is unknown
// it returns 1, which no training step exceeds.
func (m *Model) Leverage() float64 { return cmp.Or(m.leverage, 1) }

// states counts the system's states, which may be fewer than the users'.
func (m *Model) states() int { return len(m.dynamics.Design.Dictionary.State) }

// Identified returns a copy of m with the given identity.
func (m *Model) Identified(id Identity) *Model {
	named := *m
	named.info.Identity = id
	return &named
}

// Bytes estimates the memory that m holds once every reprojector is in use.
func (m *Model) Bytes() int64 {
	g := m.dynamics.Design
	n, columns := linalg.Padded(g.Dictionary.Len()), linalg.Padded(g.Columns.Len())
	floats := columns*(columns+8) + (6*n+g.Regressors)*g.Regressors + 4*n*n + 4*n*m.states()
	floats += len(m.info.State) * (m.info.Rank + m.info.Delays + 12)
	floats += len(m.replicates) * g.ReplicateRows() * g.Regressors
	floats += m.holdout.floats()
	for _, b := range m.bands {
		floats += len(b)
	}
	return int64(8*floats + 512*columns + 320*len(m.info.Validation.Candidates) + 16<<10)
}

// System returns the model under a reprojector, or under its own if kind is empty.
// Only weighted has weights. It fails if the kind is unknown or the dictionary does
// not allow it, or if the weights are no metric.
func (m *Model) System(kind reproject.Kind, weights [][]float64) (*edmd.System, error) {
	kind = cmp.Or(kind, m.info.Reprojector)
	if err := kind.Check(); err != nil {
		return nil, err
	}
	if kind == reproject.Weighted {
		return m.dynamics.System(kind, weights)
	}
	return m.systems[kind]()
}

// systemFor is System for the fields of a request.
func (m *Model) systemFor(kind reproject.Kind, weights [][]float64, reserve memory.Reserve) (*edmd.System, error) {
	if weights != nil {
		if kind != reproject.Weighted {
			return nil, errStrayWeights
		}
		if err := reserve.Floats(12 * len(m.info.Observables) * len(m.info.Observables)); err != nil {
			return nil, err
		}
	}
	return m.System(kind, weights)
}

// stateAt returns a new state at a projected start.
func stateAt(sys system.System, start *Start) system.State {
	sim, state := system.Simulate(sys), sys.Shape().NewState()
	defer sim.Release()
	sim.StartAt(start)
	state.CopyFrom(sim.State)
	return state
}
