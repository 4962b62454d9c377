package model

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"slices"

	"koopd/internal/fault"
	"koopd/internal/linalg"
)

// Holdout is what a model keeps of its free runs on held-out data, in its users' states.
// It is part of the file format.
type Holdout struct {
	// Runs and Steps count what the errors cover, and Horizon is the steps of the longest run.
	Runs    int `json:"runs"`
	Steps   int `json:"steps"`
	Horizon int `json:"horizon"`
	// Diverged counts the model's runs that did, and LinearDiverged the linear model's.
	Diverged       int  `json:"diverged,omitzero"`
	LinearDiverged int  `json:"linear_diverged,omitzero"`
	HasLinear      bool `json:"has_linear,omitzero"`
	// States are the places of the states that Misses and Traces have.
	States []int  `json:"states"`
	Misses []Miss `json:"misses"`
	// Traces are the latest of the runs.
	Traces []HeldOutTrace `json:"traces"`
	// Field is nil if States has them all.
	Field *HeldOutField `json:"field,omitzero"`
}

// Miss has the RMSE of the model, of the linear model and of holding each run's start, and
// the standard deviation of what was measured.
type Miss struct {
	RMSE        float64 `json:"rmse"`
	Linear      float64 `json:"linear"`
	Persistence float64 `json:"persistence"`
	Spread      float64 `json:"spread"`
}

// HeldOutTrace has the rows of one run, from its start. A prediction ends early if it diverged.
type HeldOutTrace struct {
	Measured  Packed `json:"measured"`
	Predicted Packed `json:"predicted"`
	Linear    Packed `json:"linear,omitzero"`
	Inputs    Packed `json:"inputs,omitzero"`
}

// HeldOutField has the Miss of all states together, and their values at the last sample that the last run reached.
type HeldOutField struct {
	Miss      Miss   `json:"miss"`
	Measured  Packed `json:"measured"`
	Predicted Packed `json:"predicted"`
}

// Packed is a list of numbers whose text is the Base64 of their bytes. That is half as long as decimals, and far quicker.
type Packed []float64

// MarshalText implements encoding.TextMarshaler.
func (p Packed) MarshalText() ([]byte, error) {
	data, err := binary.Append(nil, binary.LittleEndian, []float64(p))
	return base64.StdEncoding.AppendEncode(nil, data), err
}

// UnmarshalText implements encoding.TextUnmarshaler. It refuses numbers that are not finite.
func (p *Packed) UnmarshalText(text []byte) error {
	data, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil {
		return err
	}
	values := make([]float64, len(data)/8)
	if _, err := binary.Decode(data, binary.LittleEndian, values); err != nil {
		return err
	}
	if len(data)%8 != 0 || !linalg.Finite(values) {
		return errors.New("a packed list is not one of finite numbers")
	}
	*p = values
	return nil
}

// floats returns about how many numbers h holds. It may be nil.
func (h *Holdout) floats() (count int) {
	if h == nil {
		return 0
	}
	for _, t := range h.Traces {
		count += len(t.Measured) + len(t.Predicted) + len(t.Linear) + len(t.Inputs) + 4*sliceFloats
	}
	if h.Field != nil {
		count += len(h.Field.Measured) + len(h.Field.Predicted)
	}
	return count
}

// check fails with fault.Unusable unless h is nil, or suits a model of so many states and inputs.
func (h *Holdout) check(states, inputs int) error {
	if h == nil {
		return nil
	}
	width := len(h.States)
	isStray := func(state int) bool { return state < 0 || state >= states }
	isRagged := func(t HeldOutTrace) bool {
		rows := len(t.Measured) / width
		isPart := func(p Packed) bool { return len(p)%width == 0 && len(p) <= len(t.Measured) }
		return !isPart(t.Measured) || !isPart(t.Predicted) || !isPart(t.Linear) || len(t.Inputs) != rows*inputs
	}
	listed := width > 0 && len(h.Misses) == width && !slices.ContainsFunc(h.States, isStray)
	fieldFits := h.Field == nil || len(h.Field.Measured) == states && len(h.Field.Predicted) == states
	if !listed || !fieldFits || slices.ContainsFunc(h.Traces, isRagged) {
		return fault.New(fault.Unusable, "the model's held-out runs do not have the size of its states and inputs")
	}
	return nil
}
