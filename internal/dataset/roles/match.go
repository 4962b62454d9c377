package roles

import (
	"slices"
	"strings"

	"koopd/internal/dataset/table"
	"koopd/internal/fault"
)

// Match gives a later table the roles of the one that a is for, by the names of
// its columns. It fails as Assign does, and if the two cannot be matched.
func (a *Assignment) Match(head *table.Head, o Options) (*Assignment, error) {
	headed := isHeaded(head)
	if !headed && len(head.Columns) != len(a.Columns) {
		return nil, fault.New(fault.Unusable, "the table has no header and %s, but the first has %d; give every file a header", fault.Plural(len(head.Columns), "column"), len(a.Columns))
	}
	borrows := !headed && a.headed
	for i := 0; borrows && i < len(a.Columns); i++ {
		head.Columns[i].Name = a.Columns[i].Name
	}
	later := newAssignment(head)
	if borrows {
		later.warn("the table has no header, so its columns were taken to be those of the first")
	}
	stateFound := len(o.State)+len(o.ModelState) == 0
	o.ModelState, o.ModelInputs = nil, nil
	o.State, o.Inputs = later.namesFor(a.State), later.namesFor(a.Inputs)
	if len(a.Time) > 0 {
		o.ModelTime = a.Time[0].Name
	}
	if len(a.Next) > 0 {
		o.Next = later.namesFor(a.Next)
	}
	if err := later.assign(o); err != nil {
		return nil, err
	}
	if len(later.Next) != len(a.Next) {
		return nil, fault.New(fault.Unusable, "this is a table of pairs, but the first is not; fit them apart and join them with extends, or pass next=none")
	}
	extra := filter(later.Columns, func(c *Column) bool { return c.Reason == notAsked && a.directory.find(c.Name) == nil })
	if stateFound && extra != nil {
		later.warn("left out, since the first file lacks them: %s", list(extra))
	}
	own := slices.Concat(a.State, a.Inputs, a.Time[:min(len(a.Time), len(later.Time), 1)])
	others := slices.Concat(later.State, later.Inputs, later.Time)
	for i, c := range own[:min(len(own), len(others))] {
		if err := others[i].CheckUnit(c.AnyUnit(), "the first file"); err != nil {
			return nil, err
		}
	}
	if (later.Time == nil) != (a.Time == nil) {
		later.warn("only some files have a time column, so their steps could not be compared")
	}
	return later, nil
}

// namesFor returns the names by which to look for another table's columns. A
// unit is left off only where this table gives none, so that units cannot mix.
func (a *Assignment) namesFor(columns []*Column) []string {
	names := Names(columns)
	for i, c := range columns {
		if found := a.directory.find(c.bare); len(found) == 1 && found[0].Name == found[0].bare && a.directory.find(c.Name) == nil {
			names[i] = c.bare
		}
	}
	return names
}

// CheckUnit fails with fault.Unusable if the column is known to be in another
// unit than the one that it has somewhere else.
func (c *Column) CheckUnit(unit, where string) error {
	if own := c.AnyUnit(); !sameUnit(own, unit) {
		return fault.New(fault.Unusable, "column %s is in %s, but in %s in %s; convert one of them, or if they are the same unit, spell it alike", c.quoted(), table.Quote(own), table.Quote(unit), where)
	}
	return nil
}

var unitSpellings = strings.NewReplacer(
	" ", "", "^", "", "²", "2", "³", "3", "µ", "u", "μ", "u", "℃", "c", "°c", "c", "degc", "c", "celsius", "c", "°f", "f", "degf", "f", "degrees", "deg", "degree", "deg", "°", "deg",
	"seconds", "s", "second", "s", "secs", "s", "sec", "s", "volts", "v", "volt", "v", "meters", "m", "metres", "m", "meter", "m", "metre", "m", "radians", "rad", "radian", "rad",
)

// sameUnit ignores letter case, except where it tells milli from mega.
func sameUnit(a, b string) bool {
	if a == "" || b == "" || a == table.NoUnit || b == table.NoUnit {
		return true
	}
	startsWithM := len(a) > 1 && len(a) < 4 && a[0]|0x20 == 'm'
	prefixDiffers := startsWithM && len(b) > 1 && a[0] != b[0] && a[1] == b[1]
	return !prefixDiffers && unitSpellings.Replace(strings.ToLower(a)) == unitSpellings.Replace(strings.ToLower(b))
}
