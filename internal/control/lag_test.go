package control_test

import (
	"math"
	"testing"

	"koopd/internal/control"
)

// delayedLag returns the lag of some gain and time constant, whose input arrives some steps late.
func delayedLag(gain, timeConstant float64, late int) control.StateSpace {
	n, a := late+1, math.Exp(-1/timeConstant)
	sys := control.StateSpace{C: [][]float64{make([]float64, n)}, D: [][]float64{{0}}}
	for range n {
		sys.A, sys.B = append(sys.A, make([]float64, n)), append(sys.B, []float64{0})
	}
	sys.A[0][0], sys.C[0][0], sys.B[late][0] = a, gain*(1-a), 1
	for i := range late {
		sys.A[i][i+1] = 1
	}
	return sys
}

func TestLagsOfAFirstOrderPlantAreExact(t *testing.T) {
	for _, tc := range []struct {
		gain, timeConstant float64
		late               int
	}{{2, 10, 0}, {-0.01, 3.7, 12}, {1e6, 4000, 150}, {1, 0.4, 3}} {
		lags, err := delayedLag(tc.gain, tc.timeConstant, tc.late).Lags(t.Context(), [][]float64{{tc.gain}})
		if err != nil || lags[0][0] == nil {
			t.Fatalf("%+v: got %v, %v", tc, lags, err)
		}
		if got := *lags[0][0]; math.Hypot(got.TimeConstant-tc.timeConstant, got.DeadTime-float64(tc.late)) > 1e-6 {
			t.Errorf("%+v: got %+v", tc, got)
		}
	}
}

func TestOnlyALagHasOne(t *testing.T) {
	ringing := control.StateSpace{A: [][]float64{{1.8, -0.95}, {1, 0}}, B: [][]float64{{0.15}, {0}}, C: [][]float64{{1, 0}}, D: [][]float64{{0}}}
	inverse := control.StateSpace{A: [][]float64{{0.9}}, B: [][]float64{{0.2}}, C: [][]float64{{1}}, D: [][]float64{{-1}}}
	for name, tc := range map[string]struct {
		sys  control.StateSpace
		gain float64
	}{"ringing": {ringing, 1}, "an inverse response": {inverse, 1}, "no gain": {delayedLag(0, 5, 0), 0}} {
		if lags, err := tc.sys.Lags(t.Context(), [][]float64{{tc.gain}}); err != nil || lags[0][0] != nil {
			t.Errorf("%s: got %+v, %v", name, lags[0][0], err)
		}
	}
	static := control.StateSpace{A: [][]float64{{0}}, B: [][]float64{{0}}, C: [][]float64{{1}}, D: [][]float64{{3}}}
	if lags, _ := static.Lags(t.Context(), [][]float64{{3}}); lags[0][0] == nil || *lags[0][0] != (control.Lag{}) {
		t.Errorf("a static gain has the lag %+v", lags[0][0])
	}
}
