package main

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"os"
	"slices"

	"gonum.org/v1/gonum/stat"

	"koopd/internal/plants"
)

const (
	// A ratio to the baseline's error is a tie up to closeRatio, and a failure beyond failedRatio.
	closeRatio, failedRatio = 1.15, 2
	// ratioCap stands for any worse ratio in a geometric mean, which one run that diverges would make infinite.
	ratioCap = 100
)

// contest compares koopd with the ARX baseline on one plant. The errors are scores, as plants.Log has them.
type contest struct {
	kind                string
	short               bool
	koopd, arx, floor   float64
	fitWarns, testWarns bool
	seconds             float64
	// cover is as in an outcome, and gainMisses as from that function.
	cover                        float64
	gainMisses                   []float64
	wellExcited, excitationWarns bool
}

func (c contest) ratio() float64 { return c.koopd / c.arx }

func (s survey) printPlants(c *client) error {
	ratios, trust, err := s.plantTables(c)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(s.out, "\nkoopd's error over ARX's:\n\n%s\n%s", ratios.aligned(), trust.aligned())
	return err
}

// reportPlants fills the page's tables from the seeds that did not shape the search.
func reportPlants(c *client, p *page) error {
	ratios, trust, err := survey{seeds: "report", verbose: true, out: os.Stderr}.plantTables(c)
	if err != nil {
		return err
	}
	return errors.Join(p.setTable("plants", ratios.without("plants", "worst tenth", "and the test too", "seconds")), p.setTable("trust", trust))
}

func (s survey) plantTables(c *client) (ratios, trust *table, err error) {
	first, last, err := s.seedRange()
	if err != nil {
		return nil, nil, err
	}
	t := newTable(1, "kind", "plants", "median", "geometric mean", "worst tenth", "worst", "within 1.15", "over 2", "and the fit is silent", "and the test too", "ARX over floor", "seconds")
	var all []contest
	for _, kind := range slices.DeleteFunc(plants.Kinds(), func(kind string) bool { return !s.wants(kind) }) {
		before := len(all)
		for seed := first; seed <= last; seed++ {
			result, err := s.compete(c, kind, seed)
			if err != nil {
				return nil, nil, fmt.Errorf("%s %d: %w", kind, seed, err)
			}
			all = append(all, result)
		}
		t.add([]string{kind}, summarize(all[before:]))
	}
	if short := slices.DeleteFunc(slices.Clone(all), func(c contest) bool { return !c.short }); len(short) > 0 {
		t.add([]string{"short logs"}, summarize(short))
	}
	t.add([]string{"all"}, summarize(all))
	return t, trustTable(all), nil
}

// compete runs koopd and the baseline on one plant. If koopd refuses the data, its error is infinite.
func (s survey) compete(c *client, kind string, seed uint64) (contest, error) {
	p, err := plants.New(kind, seed)
	if err != nil {
		return contest{}, err
	}
	t := task{p.Train, p.Test, p.Protocol}
	baseline, rmse, err := t.baseline(p.Feedback)
	if err != nil {
		return contest{}, err
	}
	result := contest{kind: kind, short: p.Short, koopd: math.Inf(1), arx: p.Train.Score(rmse), floor: p.Floor}
	o, err := s.attempt(c, t)
	var refused *refusal
	switch {
	case err == nil:
		result.koopd = p.Train.Score(o.rmse)
	case errors.As(err, &refused) && refused.status == http.StatusUnprocessableEntity:
		fmt.Fprintf(s.out, "%s %d: %v\n", kind, seed, err)
	default:
		return contest{}, err
	}
	result.cover, result.wellExcited, result.excitationWarns = o.cover, p.WellExcited, len(o.model.Excitation) > 0
	if p.Gain != nil {
		if result.gainMisses, err = gainMisses(c, o.model, p); err != nil {
			return contest{}, err
		}
	}
	result.fitWarns, result.testWarns, result.seconds = len(o.model.Warnings) > 0, len(o.testWarnings) > 0, o.seconds
	if s.verbose {
		fmt.Fprintf(s.out, "%-13s %4d  rows %4d  %dy %du  horizon %3d  koopd %-8s arx %-8s (order %2d)  floor %-8s ratio %-5s %5s s  %s | fit: %s | test: %s\n",
			kind, seed, p.Train.Rows(), len(p.Train.Outputs()), len(p.Train.Inputs()), p.Horizon,
			figures(result.koopd), figures(result.arx), baseline.Order, figures(p.Floor), ratio(result.ratio()), seconds(o.seconds),
			o.model.describe(), firstWords(o.model.Warnings), firstWords(o.testWarnings))
	}
	return result, nil
}

// summarize returns the cells of a row. "Worst tenth" is the ratio that nine plants in ten do not exceed.
func summarize(contests []contest) []string {
	var ratios, capped, headroom []float64
	var within, failed, fitSilent, bothSilent int
	total := 0.0
	for _, c := range contests {
		ratios = append(ratios, c.ratio())
		capped = append(capped, min(c.ratio(), ratioCap))
		headroom = append(headroom, c.arx/c.floor)
		total += c.seconds
		if c.ratio() <= closeRatio {
			within++
		}
		if c.ratio() <= failedRatio {
			continue
		}
		failed++
		if !c.fitWarns {
			fitSilent++
		}
		if !c.fitWarns && !c.testWarns {
			bothSilent++
		}
	}
	slices.Sort(ratios)
	slices.Sort(headroom)
	return []string{
		count(len(ratios)), ratio(middle(ratios)), ratio(stat.GeometricMean(capped, nil)),
		ratio(stat.Quantile(0.9, stat.Empirical, ratios, nil)), ratio(slices.Max(ratios)),
		percent(float64(within) / float64(len(ratios))), count(failed), count(fitSilent), count(bothSilent),
		ratio(middle(headroom)), seconds(total),
	}
}

// middle is the median of sorted values. Of an even count it averages the middle two, as the lower one would flatter.
func middle(sorted []float64) float64 {
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
