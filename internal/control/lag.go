package control

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Lag is the first-order lag with dead time that is like a step response. Its times are in steps.
type Lag struct{ TimeConstant, DeadTime float64 }

// StateSpace is the system s⁺ = As + Bu, y = Cs + Du.
type StateSpace struct{ A, B, C, D [][]float64 }

const (
	// A response is like a lag if it strays by at most mostStray of its gain beyond either end.
	mostStray = 0.3
	// A response has settled once it has been within settledShare of its gain for as long as it took to get there.
	settledShare = 0.05
	// lagWork bounds the multiplications for one input, and lagSteps the steps.
	lagWork, lagSteps = 1 << 27, 1 << 20
)

// Lags fits a Lag to each output's response to a step in each input, given a row of gains for each output. An entry is
// nil if the gain is 0, or the response swings, or it takes too long to settle. It fails only if ctx is done.
func (sys StateSpace) Lags(ctx context.Context, gains [][]float64) ([][]*Lag, error) {
	lags := make([][]*Lag, len(gains))
	a := sparseRows(sys.A)
	for input := range sys.B[0] {
		responses, err := sys.stepResponses(ctx, a, input, gains)
		if err != nil {
			return nil, err
		}
		for i, r := range responses {
			lags[i] = append(lags[i], r.lag())
		}
	}
	return lags, nil
}

// stepResponses follows the outputs after a step in one input, until each has settled or strayed. a is A.
func (sys StateSpace) stepResponses(ctx context.Context, a [][]entry, input int, gains [][]float64) ([]response, error) {
	responses := make([]response, len(gains))
	s, next := make([]float64, len(a)), make([]float64, len(a))
	work := len(sys.C) * len(s)
	for _, row := range a {
		work += len(row)
	}
	for step, open := 0, true; open && step < min(lagWork/max(work, 1), lagSteps); step++ {
		if step%256 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		open = false
		for i := range responses {
			r, gain := &responses[i], gains[i][input]
			if gain != 0 && !r.strayed && !r.settled {
				r.see(step, (floats.Dot(sys.C[i], s)+sys.D[i][input])/gain)
				open = true
			}
		}
		for i, row := range a {
			next[i] = sys.B[i][input]
			for _, entry := range row {
				next[i] += entry.value * s[entry.column]
			}
		}
		s, next = next, s
	}
	return responses, nil
}

type entry struct {
	column int
	value  float64
}

// sparseRows drops the zeros, of which the rows that shift delayed samples are full.
func sparseRows(matrix [][]float64) [][]entry {
	rows := make([][]entry, len(matrix))
	for i, row := range matrix {
		for j, value := range row {
			if value != 0 {
				rows[i] = append(rows[i], entry{j, value})
			}
		}
	}
	return rows
}

// response follows a step response whose gain is 1.
type response struct {
	// reached has the times at which it first made 28% and 63%, and passed counts those.
	reached [2]float64
	passed  int
	// before is its last value, and unsettled the last step at which it was far from 1.
	before           float64
	unsettled        int
	strayed, settled bool
}

// smithPoints are the multiples of the time constant at which a lag is fitted.
var smithPoints = [2]float64{1.0 / 3, 1}

func (r *response) see(step int, y float64) {
	// A lag is a straight line in −log(1 − y), so this interpolation is exact for one.
	progress := func(y float64) float64 { return -math.Log(max(1-y, 1e-9)) }
	for r.passed < len(smithPoints) && progress(y) >= smithPoints[r.passed] {
		share := (smithPoints[r.passed] - progress(r.before)) / (progress(y) - progress(r.before))
		r.reached[r.passed] = max(float64(step-1)+share, 0)
		r.passed++
	}
	r.before = y
	if math.Abs(y-1) > settledShare {
		r.unsettled = step
	}
	r.strayed = !(y >= -mostStray && y <= 1+mostStray)
	r.settled = !r.strayed && step > 2*r.unsettled+1
}

// lag returns nil unless the response has settled. The method is Smith's: a lag makes
// 28% of its change after a third of its time constant, and 63% after the whole.
func (r *response) lag() *Lag {
	// leastDeadTime is the shortest that samples can show, in steps.
	const leastDeadTime = 0.05
	if !r.settled {
		return nil
	}
	timeConstant := 1.5 * (r.reached[1] - r.reached[0])
	if r.reached[1]-timeConstant < leastDeadTime {
		timeConstant = r.reached[1]
	}
	return &Lag{TimeConstant: timeConstant, DeadTime: r.reached[1] - timeConstant}
}
