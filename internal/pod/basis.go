package pod

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"koopd/internal/cores"
	"koopd/internal/linalg"
)

// Basis is the subspace x = Mean + Modesᵀ·a of the coordinates a. It does not
// change once the data that it covers has been read.
type Basis struct {
	Mean []float64
	// Modes has a row for each coordinate. They are orthonormal.
	Modes *mat.Dense
	Coverage
}

// Coverage describes the samples that a basis has been shown.
type Coverage struct {
	Samples int64
	// Farthest is the greatest distance of a sample from the subspace.
	Farthest float64
	// Each state has its range, its squares about Mean, and its squares outside the subspace.
	Lower, Upper, Squares, Dropped []float64
}

// Rank returns the number of coordinates.
func (b *Basis) Rank() int { return b.Modes.RawMatrix().Rows }

// Kept returns the share of the variance that is within the subspace.
func (c *Coverage) Kept() float64 { return 1 - c.Lost() }

// Lost is 1 − Kept, without its rounding.
func (c *Coverage) Lost() float64 {
	return min(floats.Sum(c.Dropped)/max(floats.Sum(c.Squares), math.SmallestNonzeroFloat64), 1)
}

// Spread returns a state's standard deviation.
func (c *Coverage) Spread(state int) float64 { return math.Sqrt(c.Squares[state] / float64(c.Samples)) }

// Size returns the RMS distance of the samples from their mean.
func (c *Coverage) Size() float64 { return math.Sqrt(floats.Sum(c.Squares) / float64(c.Samples)) }

// Clone returns a basis with the same subspace, which may be shown more samples.
func (b *Basis) Clone() *Basis {
	return &Basis{b.Mean, b.Modes, Coverage{b.Samples, b.Farthest, slices.Clone(b.Lower), slices.Clone(b.Upper), slices.Clone(b.Squares), slices.Clone(b.Dropped)}}
}

// Project returns the coordinates of the point nearest to x, and its distance from x.
func (b *Basis) Project(x []float64) (a []float64, distance float64) {
	a, rest := make([]float64, b.Rank()), floats.SubTo(make([]float64, len(x)), x, b.Mean)
	for k := range a {
		a[k] = floats.Dot(b.Modes.RawRowView(k), rest)
		linalg.AddScaled(rest, -a[k], b.Modes.RawRowView(k))
	}
	return a, floats.Norm(rest, 2)
}

// Only returns the rows of x = Mean + Modesᵀ·a that give some states, at least
// one, or b itself if they are nil. The result cannot project.
func (b *Basis) Only(states []int) *Basis {
	if states == nil {
		return b
	}
	only := &Basis{linalg.Pick(b.Mean, states), mat.NewDense(b.Rank(), len(states), nil), b.Coverage}
	for k := range b.Rank() {
		only.Modes.SetRow(k, linalg.Pick(b.Modes.RawRowView(k), states))
	}
	only.Lower, only.Upper = linalg.Pick(b.Lower, states), linalg.Pick(b.Upper, states)
	only.Squares, only.Dropped = linalg.Pick(b.Squares, states), linalg.Pick(b.Dropped, states)
	return only
}

// cover adds the rows of x, whose coordinates are given, to the coverage.
func (b *Basis) cover(ctx context.Context, x, coordinates *mat.Dense) error {
	const height = 32
	rows, states := x.Dims()
	size := max(stripCols, linalg.Padded((states+cores.Workers()-1)/cores.Workers()))
	distances := mat.NewDense((states+size-1)/size, rows, nil) // squared, by share of the states
	err := cores.Parallel(ctx, distances.RawMatrix().Rows, func(_ context.Context, share int) error {
		buffer, squares := mat.NewDense(height, min(states, stripCols/2), nil), distances.RawRowView(share)
		for left, end := share*size, min(states, (share+1)*size); left < end; left += stripCols / 2 {
			right := min(end, left+stripCols/2)
			for top := 0; top < rows; top += height {
				bottom := min(rows, top+height)
				kept := linalg.Part(buffer, 0, bottom-top, 0, right-left)
				kept.Zero()
				linalg.AddProduct(kept, linalg.Part(coordinates, top, bottom, 0, b.Rank()), linalg.Part(b.Modes, 0, b.Rank(), left, right))
				for i := top; i < bottom; i++ {
					squares[i] += b.coverRow(left, x.RawRowView(i)[left:right], kept.RawRowView(i-top))
				}
			}
		}
		return nil
	})
	for i := range rows {
		b.Farthest = max(b.Farthest, math.Sqrt(mat.Sum(distances.ColView(i))))
	}
	b.Samples += int64(rows)
	return err
}

// coverRow takes the states from first on, and their deviation within the subspace.
// It returns their squares outside it.
func (b *Basis) coverRow(first int, x, kept []float64) (sum float64) {
	n := len(x)
	mean, lower, upper := b.Mean[first:][:n], b.Lower[first:][:n], b.Upper[first:][:n]
	squares, dropped := b.Squares[first:][:n], b.Dropped[first:][:n]
	for j, within := range kept[:n] {
		if x[j] < lower[j] {
			lower[j] = x[j]
		}
		if x[j] > upper[j] {
			upper[j] = x[j]
		}
		deviation := x[j] - mean[j]
		square := (deviation - within) * (deviation - within)
		squares[j] += deviation * deviation
		dropped[j] += square
		sum += square
	}
	return sum
}
