package roles

import (
	"cmp"
	"slices"
	"strings"

	"koopd/internal/dataset/table"
)

// Role is what a column is used for.
type Role string

// The roles.
const (
	undecided Role = ""
	Ignored   Role = "ignored"
	State     Role = "state"
	Input     Role = "input"
	Next      Role = "next"
	Time      Role = "time"
	Episode   Role = "episode"
)

// Column is a table's column with its role.
type Column struct {
	*table.Column
	// Index is its place in the table.
	Index int
	Role  Role
	// Reason says why it is ignored.
	Reason string
	// PerUnit is set for a later part of the time: how many of its units make one of the first part's.
	PerUnit float64

	named bool   // by a header or the caller, and not by its position
	bare  string // the name without its unit
	key   string // the name as the lists of usual names spell it
	unit  string // from the name or the table, in lower case
	// words are those of bare, in lower case.
	words []string
	// was is the role that a column of this name had in a model's data, or in the first file.
	was Role
	// measured says that the caller or another column's name speaks for a measurement.
	measured bool
	// fraction is the next column, if that holds the fraction of this time. counted is true if both count steps.
	fraction *Column
	counted  bool
	// values are those that are not missing, and none for text.
	values table.Values
}

func newColumn(from *table.Column, index int, fallback func(index int) string) *Column {
	c := &Column{Column: from, Index: index, named: from.Name != "", PerUnit: 1}
	if c.named {
		c.bare = withoutUnit(c.Name)
		c.words = words(c.bare)
		c.key = strings.Join(c.words, "")
	} else {
		c.Name = fallback(index)
		c.bare = c.Name
	}
	c.unit = strings.ToLower(c.AnyUnit())
	if measuredUnits[c.unit] && (len(c.key) <= 2 || quantityNames[c.key]) {
		c.words, c.key = nil, "" // t (°C) and Id (A) propose no role
	}
	if c.Kind != table.Text {
		c.values = c.Values.Known()
	}
	return c
}

// AnyUnit returns the unit that the table or the name gives, or "".
func (c *Column) AnyUnit() string { return strings.Trim(cmp.Or(c.Unit, c.Name[len(c.bare):]), " ()[]") }

// SureUnit is AnyUnit, but takes no remark or subscript in the name for a unit.
func (c *Column) SureUnit() string {
	inName := table.UnitInName(c.Name)
	if c.Unit == "" || c.AnyUnit() == table.NoUnit && inName != "" {
		return inName
	}
	return c.AnyUnit()
}

// ClockUnit returns the unit in which a time column is read, or "" if that is unknown.
func (c *Column) ClockUnit() string {
	switch {
	case c.Kind == table.Time:
		return "s"
	case isTimeUnit(c.unit):
		return c.unit
	case isTimeUnit(c.lastWord()):
		return c.lastWord()
	}
	return c.SureUnit()
}

// lastWord returns the field that a path such as /odom/header/stamp leads to.
func (c *Column) lastWord() string {
	if len(c.words) == 0 {
		return ""
	}
	return c.words[len(c.words)-1]
}

func (c *Column) ignore(reason string) { c.Role, c.Reason = Ignored, reason }

// isFree reports whether the column holds numbers and has no role yet.
func (c *Column) isFree() bool { return c.Role == undecided && c.Kind == table.Number }

func filter(columns []*Column, keep func(*Column) bool) []*Column {
	var kept []*Column
	for _, c := range columns {
		if keep(c) {
			kept = append(kept, c)
		}
	}
	return kept
}

// Names returns the columns' names.
func Names(columns []*Column) []string {
	names := slices.Grow([]string(nil), len(columns))
	for _, c := range columns {
		names = append(names, c.Name)
	}
	return names
}

func list(columns []*Column) string { return table.List(Names(columns)) }

func (c *Column) quoted() string { return table.Quote(c.Name) }

func indices(columns []*Column) []int {
	list := make([]int, len(columns))
	for i, c := range columns {
		list[i] = c.Index
	}
	return list
}
