package export

import (
	"slices"

	"koopd/internal/model"
)

// signal is a state or an input, as its users know it.
type signal struct {
	name, unit   string
	lower, upper float64
}

// signalsOf returns a model's states and its inputs.
func signalsOf(info *model.Info) (states, inputs []signal) {
	list := func(names []string, data model.Range) (signals []signal) {
		for j, name := range names {
			signals = append(signals, signal{name, info.Data.Unit(name), data.Lower[j], data.Upper[j]})
		}
		return signals
	}
	return list(info.State, info.Range), list(info.Inputs, info.InputRange)
}

// exampleOf returns the Delays + 1 rows of states and of inputs that end at the start of the
// model's example. A model that has no example rests in the middle of its data.
func exampleOf(info *model.Info) (x, u []float64) {
	e := info.Example
	var history model.History
	if e.History != nil {
		history = *e.History
	}
	rows := func(past [][]float64, present []float64, data model.Range) []float64 {
		all := append(slices.Concat(past...), present...)
		if len(all) == (info.Delays+1)*len(data.Lower) {
			return all
		}
		middle := make([]float64, len(data.Lower))
		for j := range middle {
			middle[j] = data.Lower[j]/2 + data.Upper[j]/2
		}
		return slices.Repeat(middle, info.Delays+1)
	}
	return rows(history.X, e.X0, info.Range), rows(history.U, orElse(e.U, nil)[0], info.InputRange)
}
