package dataset

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"koopd/internal/dataset/series"
	"koopd/internal/dataset/table"
	"koopd/internal/fault"
)

// Report says how the data was read. Its size is bounded whatever the data.
type Report struct {
	// DT is the usual time step, or 0 where it is unknown.
	DT float64 `json:"-"`
	// Warnings are about the data as a whole, in plain words.
	Warnings []string `json:"-"`
	// ShortInputs says that a trajectory had no input at its last sample, so
	// that the one before was repeated. A model with feedthrough would use it.
	ShortInputs bool `json:"-"`

	// Rows counts the rows that were used.
	Rows     int `json:"rows"`
	Episodes int `json:"episodes"`
	// Columns is absent for JSON.
	Columns *Roles `json:"columns,omitzero"`
	// Files describes the first tables.
	Files   []File  `json:"files,omitempty"`
	Repairs Repairs `json:"repairs,omitzero"`
	// Dropped lists the rows that were not used, and Cuts the other places, but
	// for the start of a file or trajectory, where an episode began.
	Dropped []Tally `json:"dropped,omitempty"`
	Cuts    []Tally `json:"cuts,omitempty"`
}

// Unit returns the unit of a state or an input, as the data or the name gives it, or "".
func (r *Report) Unit(name string) string {
	var units map[string]string
	if r.Columns != nil {
		units = r.Columns.Units
	}
	unit := cmp.Or(units[strings.ToValidUTF8(name, "\uFFFD")], table.UnitInName(name))
	if unit == table.NoUnit {
		return ""
	}
	return unit
}

// Repairs are what was done to the samples, and is to be done to later ones.
type Repairs struct {
	// Resample is the step of the grid, or 0.
	Resample float64 `json:"resample,omitzero"`
	// AlignedInputs says that resampling filtered the inputs as it did the states, for feedthrough.
	AlignedInputs bool     `json:"aligned_inputs,omitzero"`
	Signal        string   `json:"signal,omitempty"`
	Angles        []Angle  `json:"angles,omitempty"`
	Missing       []string `json:"missing,omitempty"`
	// MinutesSeconds says that times such as 01:30 are minutes and seconds, not hours and minutes.
	MinutesSeconds bool `json:"minutes_seconds,omitzero"`
}

// Angle is a state or an input that was unwrapped.
type Angle struct {
	Name string `json:"name"`
	// Period is 2π or 360, or 0 if the angle never wrapped and no unit was given.
	Period float64 `json:"period,omitzero"`
}

// Period returns the turn of a state or an input, or 0 unless it is an angle whose turn is known.
func (r *Repairs) Period(name string) float64 {
	for _, angle := range r.Angles {
		if angle.Name == name {
			return angle.Period
		}
	}
	return 0
}

// Unwrap adds whole turns to the angles in successive rows, whose columns have
// the given names, so that none jumps. The row at index fixed stays as it is.
func (r *Repairs) Unwrap(names []string, rows [][]float64, fixed int) {
	for _, angle := range r.Angles {
		j := slices.Index(names, angle.Name)
		if j < 0 || len(rows) == 0 {
			continue
		}
		a := series.Angle{Period: angle.Period}
		before := rows[fixed][j]
		for _, row := range rows {
			row[j] = a.Unwrap(row[j])
		}
		shift := before - rows[fixed][j]
		for _, row := range rows {
			row[j] += shift
		}
		rows[fixed][j] = before
	}
}

// File describes one table.
type File struct {
	Name string `json:"name,omitempty"`
	// Rows counts the rows that were used.
	Rows int `json:"rows"`
	// Reversed says that the newest row came first.
	Reversed bool   `json:"reversed,omitzero"`
	Format   Format `json:"format"`
}

// Format is the way a table is written.
type Format = table.Format

// Tally counts the rows that were dropped, or the cuts made, for one reason.
type Tally struct {
	Reason Reason `json:"reason"`
	Count  int    `json:"count"`
	// First holds the first few places, such as `line 12, column "x"`.
	First []string `json:"first"`
}

// Reason says why a row was dropped or an episode was cut.
type Reason = series.Reason

// The reasons.
const (
	MissingValue          = series.MissingValue
	RepeatedHeader Reason = "repeated_header"
	Total          Reason = "total"
	Title          Reason = "title"
	ShortEpisode   Reason = "short_episode"
	EmptyRow       Reason = "empty_row"
	NewEpisode     Reason = "new_episode"
	TimeGap               = series.TimeGap
	TimeBackwards         = series.TimeBackwards
	TimeRepeated   Reason = "time_repeated"
)

const (
	maxPlaces        = 5
	maxReportedFiles = 20
	maxListed        = 4096 // columns
)

// count adds one to the tally of reason. It calls place only for the first few.
func count(tallies *[]Tally, reason Reason, place func() string) {
	for i := range *tallies {
		if t := &(*tallies)[i]; t.Reason == reason {
			t.Count++
			if len(t.First) < maxPlaces {
				t.First = append(t.First, place())
			}
			return
		}
	}
	*tallies = append(*tallies, Tally{reason, 1, []string{place()}})
}

// DropShort notes rows that turned out to be of no use, as their episodes have
// fewer samples than a model needs. first holds the places of the first few.
func (r *Report) DropShort(rows int, first []string, samples int) {
	if rows == 0 {
		return
	}
	first = append([]string{}, first[:min(len(first), maxPlaces)]...)
	r.Rows, r.Dropped = r.Rows-rows, append(slices.Clip(r.Dropped), Tally{ShortEpisode, rows, first})
	where := ""
	if len(first) > 0 {
		where = " (first " + first[0] + ")"
	}
	r.Warnings = append(slices.Clip(r.Warnings), fmt.Sprintf("%s went unused, in episodes of fewer than the %d samples that the delays need%s; to use them, lower delays", fault.Plural(rows, "row"), samples, where))
}
