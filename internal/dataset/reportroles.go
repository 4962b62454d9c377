package dataset

import (
	"slices"
	"strings"

	"koopd/internal/dataset/roles"
	"koopd/internal/dataset/table"
)

// maxDescribed bounds the ignored columns of a report, and the columns of one role that have a unit.
const maxDescribed = 100

// Roles says what each column of a table was used for. It lists the first 4,096 of a role.
type Roles struct {
	State   []string `json:"state"`
	Inputs  []string `json:"inputs,omitempty"`
	Next    []string `json:"next,omitempty"`
	Time    string   `json:"time,omitempty"`
	Episode string   `json:"episode,omitempty"`
	// Units has the units of the states, the inputs and the time, by their names here and in the schema.
	Units map[string]string `json:"units,omitempty"`
	// Plane is nil unless the states are the items of 2-D arrays.
	Plane   *table.Plane `json:"grid,omitzero"`
	Ignored []Ignored    `json:"ignored,omitempty"`
}

// Ignored is a column without a role.
type Ignored struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

func reportRoles(t *opened) *Roles {
	a := t.roles
	names := func(columns []*roles.Column) []string { return roles.Names(columns[:min(len(columns), maxListed)]) }
	r := &Roles{
		State: names(a.State), Inputs: names(a.Inputs), Next: names(a.Next),
		Time: joinNames(a.Time), Episode: joinNames(a.Episode), Plane: planeOf(a.State),
	}
	if t.pivoted {
		r.Time, r.Episode = t.longTime, t.longEpisode
	}
	if len(a.Time) > 0 && !t.counting {
		r.setUnit(r.Time, a.Time[0].ClockUnit())
	}
	// The schema's names come last, since later data is checked by them.
	r.setUnits(r.State, a.State)
	r.setUnits(r.Inputs, a.Inputs)
	r.setUnits(a.StateNames, a.State)
	r.setUnits(a.InputNames, a.Inputs)
	for _, c := range a.Columns {
		if c.Role == roles.Ignored && len(r.Ignored) < maxDescribed {
			r.Ignored = append(r.Ignored, Ignored{c.Name, c.Reason})
		}
	}
	return r
}

// signalName returns the column of the i-th of so many states and then the inputs, or "" if it is not listed.
func (r *Roles) signalName(i, states int) string {
	names := r.State
	if i >= states {
		names, i = r.Inputs, i-states
	}
	if i >= len(names) {
		return ""
	}
	return names[i]
}

func joinNames(parts []*roles.Column) string { return strings.Join(roles.Names(parts), " + ") }

func (r *Roles) setUnits(names []string, columns []*roles.Column) {
	for i := range min(len(names), len(columns), maxDescribed) {
		r.setUnit(names[i], columns[i].SureUnit())
	}
}

func (r *Roles) setUnit(name, unit string) {
	if unit == "" {
		return
	}
	if r.Units == nil {
		r.Units = map[string]string{}
	}
	r.Units[strings.ToValidUTF8(name, "\uFFFD")] = strings.ToValidUTF8(unit, "\uFFFD")
}

// planeOf returns the plane that the states fill in their order, or nil. Several
// arrays of one shape follow one another along the axis that varies slowest.
func planeOf(state []*roles.Column) *table.Plane {
	if len(state) == 0 || state[0].Plane == nil {
		return nil
	}
	whole := *state[0].Plane
	size := whole.Rows * whole.Columns
	for items := range slices.Chunk(state, size) {
		first := items[0]
		if len(items) < size || first.Plane == nil || *first.Plane != whole {
			return nil
		}
		for i, c := range items {
			if c.Plane != first.Plane || c.Index != first.Index+i {
				return nil
			}
		}
	}
	if whole.ColumnMajor {
		whole.Columns *= len(state) / size
	} else {
		whole.Rows *= len(state) / size
	}
	return &whole
}
