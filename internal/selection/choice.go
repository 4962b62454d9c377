package selection

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"koopd/internal/edmd"
	"koopd/internal/model"
)

// Choose is the rule of choice. It returns the row of a table whose geometric mean over the
// folds, times its handicap, is the lowest. A row that diverged wins only if all have.
// A barred row never wins. Of equal rows the first wins.
func Choose(table []model.Candidate) int {
	best, least := 0, math.Inf(1)
	allDiverged := !slices.ContainsFunc(table, func(c model.Candidate) bool { return !c.Diverged && !c.Barred })
	for i, c := range table {
		if c.Barred || c.Diverged && !allDiverged {
			continue
		}
		if cost := stat.GeometricMean(c.Folds, nil) * c.Handicap; cost < least {
			best, least = i, cost
		}
	}
	return best
}

// Handicaps, as logarithms. docs/method.md has them as factors.
const (
	// These settle near ties in favour of the simpler or smoother model.
	perSize, perFeedthrough, perSolve, perRidgeDecade = 0.02, 0.02, 0.03, -0.001
	// These multiply the doubt of a log, 1/√swings. Refinement stops where its fold is predicted
	// best, which flatters it, and twice as much if the model is not linear. A polynomial extrapolates
	// badly. Increments hold at any level, which short runs between known levels do not show.
	perRefinement, perPolynomial, perIncrements = 0.5, 0.5, -0.3
	mostDoubt                                   = 0.25
	// With fewSwings, a nonlinear model must halve the error of a linear one.
	fewSwings = 6
	// smootherLead is how much worse a model may predict from noisy starts, if it
	// is the one that explains the runs.
	smootherLead = 1.5
)

// handicap returns the factor by which a row's score is expected to flatter it on other logs.
func handicap(c model.Candidate, swings float64, shortRuns bool) float64 {
	doubt := min(1/math.Sqrt(swings), mostDoubt)
	polynomial := !c.Periodic && (c.Degree > 1 || c.Control == edmd.Bilinear)
	nonlinear := polynomial || c.Units > 0
	logs := perSize * math.Log(float64(c.Regressors)) * math.Sqrt(doubt/mostDoubt)
	add := func(applies bool, amount float64) {
		if applies {
			logs += amount
		}
	}
	add(c.Feedthrough, perFeedthrough)
	add(c.Reprojector != bySimplicity[0], perSolve)
	add(c.Ridge > 0 && !c.Refined, perRidgeDecade*math.Log10(c.Ridge/ridgeLadder[1]))
	add(c.Refined, perRefinement*doubt)
	add(c.Refined && nonlinear, perRefinement*doubt)
	add(polynomial, perPolynomial*doubt)
	add(c.Increments && shortRuns, perIncrements*doubt)
	add(nonlinear, math.Log(demand(swings, c.Control != "")))
	add(c.Smooths, -math.Log(smootherLead))
	return math.Exp(logs) * max(c.Drift, 1)
}

// demand returns the factor by which a nonlinear model must beat a linear one on a log
// with few swings. It is milder without inputs, which could differ from the data's.
func demand(swings float64, driven bool) float64 {
	const mostDriven, mostFree = 10, 2
	lack := fewSwings / swings
	if driven {
		return min(1+lack*lack*lack, mostDriven)
	}
	return min(1+lack*lack*lack, mostFree)
}
