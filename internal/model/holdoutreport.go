package model

import (
	"fmt"
	"math"
	"slices"

	"koopd/internal/linalg"
)

// HoldoutReport sets a model's free runs on held-out data beside the measurements.
type HoldoutReport struct {
	Model string  `json:"model"`
	DT    float64 `json:"dt,omitzero"`
	// Windows and Steps count the runs that the errors cover, and Horizon is the steps of the longest.
	Windows        int             `json:"windows"`
	Steps          int             `json:"steps"`
	Horizon        int             `json:"horizon"`
	Diverged       int             `json:"diverged"`
	LinearDiverged int             `json:"linear_diverged"`
	Outputs        []OutputQuality `json:"outputs"`
	Inputs         []string        `json:"inputs"`
	// Runs are the latest of the windows.
	Runs []ReportedRun `json:"runs"`
	// Field is nil if Outputs has all states.
	Field    *FieldQuality `json:"field,omitzero"`
	Warnings []string      `json:"warnings"`
}

// Quality has an RMSE and a fit in percent, for the model, for the linear model and for holding each run's
// start. They are nil if a run diverged or there is no such model, and a fit also if the measurement is constant.
type Quality struct {
	RMSE            *float64 `json:"rmse"`
	Fit             *float64 `json:"fit"`
	LinearRMSE      *float64 `json:"linear_rmse"`
	LinearFit       *float64 `json:"linear_fit"`
	PersistenceRMSE *float64 `json:"persistence_rmse"`
	PersistenceFit  *float64 `json:"persistence_fit"`
}

// OutputQuality is the Quality of one state.
type OutputQuality struct {
	Name string `json:"name"`
	Unit string `json:"unit,omitzero"`
	Quality
}

// FieldQuality is the Quality of all states together, with their values at the end of the last run.
type FieldQuality struct {
	Quality
	Measured  []float64 `json:"measured"`
	Predicted []float64 `json:"predicted"`
}

// ReportedRun has rows from the start of a run on. A prediction ends early if it diverged.
type ReportedRun struct {
	Measured  [][]float64 `json:"measured"`
	Predicted [][]float64 `json:"predicted"`
	Linear    [][]float64 `json:"linear,omitzero"`
	U         [][]float64 `json:"u,omitzero"`
}

// Holdout reports on the runs that the model has kept. The caller must not change their rows.
func (m *Model) Holdout() *HoldoutReport {
	r := &HoldoutReport{Model: m.info.ID, DT: m.info.DT, Inputs: m.info.Inputs}
	h := m.holdout
	if h == nil {
		r.Warnings = []string{"the model keeps no held-out runs, as " + m.whyNoHoldout() + "; evaluate it on other data"}
		return r
	}
	r.Windows, r.Steps, r.Horizon = h.Runs, h.Steps, h.Horizon
	r.Diverged, r.LinearDiverged = h.Diverged, h.LinearDiverged
	for i, j := range h.States {
		name, miss := m.info.State[j], h.Misses[i]
		miss.Spread = min(miss.Spread, m.widestSpread(name))
		r.Outputs = append(r.Outputs, OutputQuality{name, m.info.Data.Unit(name), h.quality(miss)})
	}
	for _, t := range h.Traces {
		width := len(h.States)
		r.Runs = append(r.Runs, ReportedRun{
			Measured: t.Measured.rows(width), Predicted: t.Predicted.rows(width), Linear: t.Linear.rows(width),
			U: t.Inputs.rows(len(m.info.Inputs)),
		})
	}
	if f := h.Field; f != nil {
		r.Field = &FieldQuality{h.quality(f.Miss), f.Measured, f.Predicted}
	}
	if h.Diverged > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the model diverged in %d of %d held-out runs of up to %d steps; if you need shorter ones, fit with their length as horizon", h.Diverged, h.Runs, h.Horizon))
	}
	if m.info.Extends != nil {
		r.Warnings = append(r.Warnings, "the held-out runs are from the rows that were added last, and not from the data of the extended models")
	}
	return r
}

func (m *Model) whyNoHoldout() string {
	switch {
	case m.info.Extends != nil:
		return "it was made from other models, whose data is gone"
	case m.info.Validation.HeldOut == 0:
		return "its data was too little to hold any out"
	}
	return "an earlier release fitted it"
}

// widestSpread returns the most spread that a state is credited with. An angle that keeps turning has
// an ever larger one once it is unwrapped, but on the circle it is at most evenly spread.
func (m *Model) widestSpread(state string) float64 {
	if period := m.info.Data.Repairs.Period(state); period > 0 {
		return period / math.Sqrt(12)
	}
	return math.Inf(1)
}

// HoldoutNumbers returns about how many numbers Holdout reports.
func (m *Model) HoldoutNumbers() int { return m.holdout.floats() }

func (h *Holdout) quality(miss Miss) (q Quality) {
	figures := func(rmse float64) (*float64, *float64) {
		fit := 100 * (1 - rmse/miss.Spread)
		if !linalg.Finite([]float64{fit}) {
			return &rmse, nil
		}
		return &rmse, &fit
	}
	if h.Diverged == 0 {
		q.RMSE, q.Fit = figures(miss.RMSE)
	}
	if h.HasLinear && h.LinearDiverged == 0 {
		q.LinearRMSE, q.LinearFit = figures(miss.Linear)
	}
	q.PersistenceRMSE, q.PersistenceFit = figures(miss.Persistence)
	return q
}

func (p Packed) rows(width int) [][]float64 {
	if len(p) == 0 {
		return nil
	}
	return slices.Collect(slices.Chunk([]float64(p), width))
}
