package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Product returns a·b. It skips the zeros of a sparse a, so a change of basis goes first.
func Product(a, b mat.Matrix) *mat.Dense {
	const small = 1 << 18 // multiplications
	rows, depth := a.Dims()
	_, cols := b.Dims()
	left, leftIsDense := a.(*mat.Dense)
	right, rightIsDense := b.(*mat.Dense)
	p := new(mat.Dense)
	suitsKernels := leftIsDense && rightIsDense && rows*depth*cols >= small
	if !suitsKernels || sparse(left) {
		p.Mul(a, b)
		return p
	}
	p.ReuseAs(rows, cols)
	AddProduct(p, left, right)
	return p
}

func sparse(a *mat.Dense) bool {
	rows, cols := a.Dims()
	entries := 0
	for _, row := range Rows(a) {
		entries += floats.Count(func(x float64) bool { return x != 0 }, row)
	}
	return 16*entries < rows*cols
}

// Transposed returns a copy of aᵀ.
func Transposed(a mat.Matrix) *mat.Dense { return mat.DenseCopyOf(a.T()) }

// TimesSparse returns a·bᵀ for a sparse b.
func TimesSparse(a, b mat.Matrix) *mat.Dense { return Transposed(Product(b, Transposed(a))) }

// Diagonal returns the rows of diag(entries), padded with zeros to cols columns.
func Diagonal(entries []float64, cols int) *mat.Dense {
	a := mat.NewDense(len(entries), cols, nil)
	for i, entry := range entries {
		a.Set(i, i, entry)
	}
	return a
}

// Stacked returns the factor of the matrices, stacked.
func Stacked(parts ...mat.Matrix) *Factor {
	_, cols := parts[0].Dims()
	factor := NewFactor(cols)
	for _, part := range parts {
		factor.AddMatrix(part)
	}
	return factor
}

// ColumnNorms returns the Euclidean norm of each column of a.
func ColumnNorms(a *mat.Dense) []float64 {
	rows, cols := a.Dims()
	norms, column := make([]float64, cols), make([]float64, rows)
	for j := range norms {
		norms[j] = floats.Norm(mat.Col(column, j, a), 2)
	}
	return norms
}

// Rows returns the rows of a, which share its storage.
func Rows(a *mat.Dense) [][]float64 {
	rows := make([][]float64, a.RawMatrix().Rows)
	for i := range rows {
		rows[i] = a.RawRowView(i)
	}
	return rows
}

// Finite reports whether no list holds an infinity or a NaN.
func Finite(lists ...[]float64) bool {
	return !slices.ContainsFunc(lists, func(list []float64) bool {
		return slices.ContainsFunc(list, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
	})
}

// Indices returns 0, 1, … n−1.
func Indices(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// Pick returns a new list of the items at some places.
func Pick[T any](all []T, places []int) []T {
	some := make([]T, len(places))
	for i, j := range places {
		some[i] = all[j]
	}
	return some
}
