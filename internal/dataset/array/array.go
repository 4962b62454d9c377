// Package array makes tables of the arrays in a file of NumPy's or MATLAB's: it
// chooses among them, divides them into runs, and sets those of a run side by side.
package array

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"koopd/internal/dataset/table"
)

// The values of the option snapshots.
const (
	Rows     = "rows"
	Columns  = "columns"
	Episodes = "episodes"
)

// Variable is an array in a file.
type Variable struct {
	// Name is a path, as in runs(2).motor.speed, or empty for a file's only array.
	Name string
	// RunIndices are the offsets in Name of the indices, such as (2) or {2}, that tell runs apart.
	RunIndices []int
	// Label is the name that the file gives the signal, and Alias one more that selects it.
	Label, Alias string

	Shape []int
	// ColumnMajor says that the first index varies fastest, as in Fortran.
	ColumnMajor bool
	// Snapshots is Rows or Columns if the file says that time is the first axis or the last.
	Snapshots string
	// Fields are the values of an item. Only a record has several, or names for them.
	Fields   []Field
	ItemSize int
	// Data holds the items, unless Open is set, which is called at most once.
	Data []byte
	Open func() (io.Reader, error)

	// Alone, if set, is read in place of the variable if no other array stands beside it and
	// snapshots is not given. Alone's Doubt then becomes a warning.
	Alone *Variable
	Doubt string
	// Unreadable says what the variable is, and what to do, if it holds no plain numbers.
	Unreadable string
}

// Field is a value in an item.
type Field struct {
	Name, Unit string
	Role       table.Role
	Offset     int
	Element
}

// Options say which arrays make the tables.
type Options struct {
	// Variables name arrays, or structs or cells of them. By default there must be only one choice.
	Variables []string
	// Snapshots is Rows or Columns if time is a matrix's first axis or its last, and Episodes if
	// the first axis counts runs. By default time is the first, or the one as long as the vectors.
	Snapshots string
	// Asked holds the columns that the request names, and Inputs those that it names as inputs.
	Asked, Inputs table.Asked
	// StateKnown says that the state is among Asked, so that other arrays are not needed.
	StateKnown bool
	// Resampled says that the samples need not be evenly spaced.
	Resampled bool
	Labels    *table.Labels
	Budget    *table.Budget
}

// Size returns the number of items in an array, or false if it is past limit.
func Size(shape []int, limit int64) (int64, bool) {
	size := int64(1)
	for _, n := range shape {
		if n < 0 || n > 0 && size > limit/int64(n) {
			return 0, false
		}
		size *= int64(n)
	}
	return size, true
}

// size returns the number of items, which the format has checked.
func (v *Variable) size() int {
	size, _ := Size(v.Shape, math.MaxInt64)
	return int(size)
}

// axes returns the lengths of the axes that are longer than 1.
func (v *Variable) axes() []int {
	return slices.DeleteFunc(slices.Clone(v.Shape), func(n int) bool { return n == 1 })
}

func (v *Variable) isVector() bool { return len(v.axes()) == 1 }

func (v *Variable) isText() bool { return len(v.Fields) == 1 && v.Fields[0].kind() == table.Text }

// isSeries reports whether the variable could have a row of numbers for each sample.
func (v *Variable) isSeries() bool { return v.Unreadable == "" && v.size() > 1 && !v.isText() }

// load reads the items into Data, if they are not there yet.
func (v *Variable) load(budget *table.Budget) error {
	if v.Open == nil {
		return nil
	}
	r, err := v.Open()
	if err != nil {
		return err
	}
	v.Open = nil
	v.Data, err = budget.HoldClaimed(r, int64(v.size())*int64(v.ItemSize))
	if err != nil {
		return err
	}
	return checkEnd(r)
}

// timeAxis is a way to read a variable: along its first axis or its last.
type timeAxis struct {
	length int
	first  bool
}

// timeAxes returns the ways in which a series may be read, the likelier first.
func (v *Variable) timeAxes(snapshots string) []timeAxis {
	axes := v.Shape
	if v.Snapshots == "" {
		axes = v.axes()
	}
	ends := []timeAxis{{axes[0], true}, {axes[len(axes)-1], false}}
	switch cmp.Or(v.Snapshots, snapshots) {
	case Rows:
		return ends[:1]
	case Columns:
		return ends[1:]
	}
	return ends
}

// fit returns the axis whose length is samples, or else one less, since inputs may be one row short.
func (v *Variable) fit(samples int, snapshots string) (timeAxis, bool) {
	axes := v.timeAxes(snapshots)
	for _, length := range []int{samples, samples - 1} {
		if i := slices.IndexFunc(axes, func(a timeAxis) bool { return a.length == length }); i >= 0 {
			return axes[i], true
		}
	}
	return timeAxis{}, false
}

// plane returns the shape of a sample along a time axis, or nil unless that is 2-D.
func (v *Variable) plane(time timeAxis) *table.Plane {
	axes := v.axes()
	if len(axes) != 3 || len(v.Fields) != 1 || time.length == 1 {
		return nil
	}
	if time.first {
		axes = axes[1:]
	}
	return &table.Plane{Rows: axes[0], Columns: axes[1], ColumnMajor: v.ColumnMajor}
}

func (v *Variable) describe() string {
	var lengths []string
	for _, n := range v.Shape {
		lengths = append(lengths, strconv.Itoa(n))
	}
	return fmt.Sprintf("%s (%s)", v.quoted(), cmp.Or(v.Unreadable, strings.Join(lengths, "×"), "a scalar"))
}

func (v *Variable) quoted() string {
	if v.Name == "" {
		return "the array"
	}
	return table.Quote(v.Name)
}

// describe lists the first few variables in a message.
func describe[T interface{ describe() string }](variables []T) string {
	const shown = 20
	var list []string
	for _, v := range variables[:min(len(variables), shown)] {
		list = append(list, v.describe())
	}
	if len(variables) > shown {
		list = append(list, fmt.Sprint(len(variables)-shown, " more"))
	}
	return cmp.Or(strings.Join(list, ", "), "nothing")
}
