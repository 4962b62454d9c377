package model_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"koopd/internal/dictionary"
	"koopd/internal/fault"
	"koopd/internal/fit"
	"koopd/internal/model"
	"koopd/internal/testbed"
)

func TestRestore(t *testing.T) {
	m := testbed.Fit(t, testbed.Spring.Run(1, 300, 1).Source(), fit.Options{Delays: new(1), Dictionary: []dictionary.Block{
		{Type: dictionary.Monomial, Degree: 2, Exclude: []string{"1"}}, {Type: dictionary.RBF, Count: 3}, {Type: dictionary.Fourier, Count: 3, Delayed: true},
	}})
	restored := testbed.Must(model.Restore(m.Snapshot(), dictionary.Limits{}))
	start, _ := testbed.Spring.Run(1, 30, 2).Start(3, 20)
	for _, kind := range slices.Delete(slices.Clone(m.Info().Reprojectors), 3, 4) { // all but weighted
		r := model.Request{Starts: []model.Start{start}, Reprojector: kind, Interval: 0.8}
		if !reflect.DeepEqual(testbed.Must(restored.Predict(t.Context(), r)), testbed.Must(m.Predict(t.Context(), r))) {
			t.Errorf("%s predicts differently", kind)
		}
	}

	for says, damage := range map[string]func(*model.Snapshot){
		"size of its dictionary": func(s *model.Snapshot) { s.Factor = s.Factor[1:] },
		"not finite":             func(s *model.Snapshot) { s.Residual[0] = math.NaN() },
		"not those of its":       func(s *model.Snapshot) { s.Info.Observables = nil },
		"contradict":             func(s *model.Snapshot) { s.Info.Control = "" },
		"does not allow":         func(s *model.Snapshot) { s.Info.Reprojector = fit.Auto },
		"incomplete":             func(s *model.Snapshot) { s.Basis.Summary.Lower = nil },
		"is impossible":          func(s *model.Snapshot) { s.Basis.Normalisation.Center = []float64{1, 0} },
		"held-out runs": func(s *model.Snapshot) {
			s.Basis.Holdout = &model.Holdout{States: []int{1}, Misses: make([]model.Miss, 1)}
		},
		"runs do not have": func(s *model.Snapshot) {
			ragged := *s.Basis.Holdout
			ragged.Traces = []model.HeldOutTrace{{Measured: model.Packed{1}}}
			s.Basis.Holdout = &ragged
		},
		"intervals": func(s *model.Snapshot) { s.Basis.Bands[0].Steps = math.MaxInt },
	} {
		s := m.Snapshot()
		damage(&s)
		_, err := model.Restore(s, dictionary.Limits{})
		testbed.Refused(t, err, fault.Unusable, says)
	}
}
