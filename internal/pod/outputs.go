package pod

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"koopd/internal/linalg"
	"koopd/internal/reproject"
	"koopd/internal/system"
)

// Outputs returns the map from b's coordinates to the states. The bounds clip those
// states, and so do not act on the dynamics.
func (b *Basis) Outputs(bounds reproject.Box) system.OutputMap { return outputs{b, bounds} }

type outputs struct {
	*Basis
	bounds reproject.Box
}

func (o outputs) Only(states []int) system.OutputMap {
	only := outputs{Basis: o.Basis.Only(states)}
	if o.bounds.Lower != nil {
		only.bounds = reproject.Box{Lower: linalg.Pick(o.bounds.Lower, states), Upper: linalg.Pick(o.bounds.Upper, states)}
	}
	return only
}

func (o outputs) Expand(buffer, coordinates []float64) []float64 {
	size := len(coordinates) / o.Rank() * len(o.Mean)
	x := slices.Grow(buffer[:0], size)[:size]
	affine(x, o.Mean, o.Modes, coordinates)
	o.clip(x)
	return x
}

// affine sets each row of x to offset + modesᵀ·a, for that row a of the coordinates.
func affine(x, offset []float64, modes *mat.Dense, coordinates []float64) {
	rank, n := modes.Dims()
	for row := range slices.Chunk(x, n) {
		copy(row, offset)
	}
	linalg.AddProduct(mat.NewDense(len(x)/n, n, x), mat.NewDense(len(x)/n, rank, coordinates), modes)
}

func (o outputs) clip(x []float64) {
	for i := 0; i < len(x) && o.bounds.Lower != nil; i++ {
		j := i % len(o.bounds.Lower)
		x[i] = min(max(x[i], o.bounds.Lower[j]), o.bounds.Upper[j])
	}
}

// Enclose adds up, as independent errors, the interval of each coordinate and what the modes drop.
func (o outputs) Enclose(x, coordinates []float64, around system.Interval) system.Interval {
	n, rank, samples := len(o.Mean), float64(o.Rank()), float64(o.Samples)
	z := distuv.UnitNormal.Quantile((1 + around.Level) / 2)
	// The modes fit the samples that they came from better than they will others.
	weight := z * z / samples * (samples + rank) / max(samples-rank, 1)
	dropped := floats.ScaleTo(make([]float64, n), weight, o.Dropped)
	var squaredModes mat.Dense
	squaredModes.MulElem(o.Modes, o.Modes)
	squaredRadii := floats.SubTo(make([]float64, len(around.Upper)), around.Upper, coordinates[:len(around.Upper)])
	floats.Mul(squaredRadii, squaredRadii)

	size := len(around.Upper) / o.Rank() * n
	lower, upper := make([]float64, size), make([]float64, size)
	affine(upper, dropped, &squaredModes, squaredRadii)
	clear(upper[:n])
	for i, square := range upper {
		lower[i], upper[i] = x[i]-math.Sqrt(square), x[i]+math.Sqrt(square)
	}
	o.clip(lower[n:])
	o.clip(upper[n:])
	return system.Interval{Lower: lower, Upper: upper, Level: around.Level}
}

func (o outputs) Direction(change []float64, offset float64) []float64 {
	x := floats.ScaleTo(make([]float64, len(o.Mean)), offset, o.Mean)
	for k, a := range change {
		linalg.AddScaled(x, a, o.Modes.RawRowView(k))
	}
	return x
}

func (o outputs) Row(state int) (row []float64, offset, spread float64) {
	return mat.Col(nil, state, o.Modes), o.Mean[state], cmp.Or(o.Spread(state), math.Abs(o.Mean[state]), 1)
}
