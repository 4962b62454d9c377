// Package table is what every file format hands on: named, typed columns, first
// a few rows of all of them and then every row of those that are wanted.
package table

import (
	"errors"
	"io"

	"koopd/internal/fault"
)

// MaxColumns leaves room for 100,000 states and the columns beside them.
const MaxColumns = 102_400

// A Head has at most HeadRows rows. A wide table's has fewer, about
// HeadCells cells in all, but no fewer than MinHeadRows.
const (
	HeadRows    = 1000
	HeadCells   = 100_000
	MinHeadRows = 12
)

// Reader is an open table. It reads its file only during Next.
type Reader interface {
	Head() *Head
	// Select chooses the columns that Next yields. It is called once, before Next.
	Select(Selection)
	// Next returns the next rows, from the first of the head on, or io.EOF after
	// the last. The caller may change them until the following call.
	Next() (*Block, error)
	Close()
}

// Head describes a table from its first rows.
type Head struct {
	Format  Format
	Columns []*Column
	// Rows counts the rows of the head, and Whole says that the table has no more.
	Rows  int
	Whole bool
	// Noun is what Block.Lines count, such as "line" or "row".
	Noun string
	// Steps are the scalars beside the table that give the time between its rows.
	Steps    []Step
	Warnings []string
}

// Step is a time step, and the name of the scalar that it comes from.
type Step struct {
	Name  string
	Value float64
}

// Role is what a file itself says that a column is.
type Role uint8

// The roles. Most formats give none.
const (
	NoRole Role = iota
	Output
	Input
	Clock
)

// Format is the way a table is written.
type Format struct {
	// Type is empty for delimited text. Part names the sheet or the variables that were read.
	Type     string `json:"type,omitempty"`
	Part     string `json:"part,omitempty"`
	Gzip     bool   `json:"gzip,omitzero"`
	Encoding string `json:"encoding,omitempty"`
	// Delimiter, Decimal and Dates take the values of the options of those names.
	Delimiter string `json:"delimiter,omitempty"`
	Decimal   string `json:"decimal,omitempty"`
	Dates     string `json:"dates,omitempty"`
	// These are 0 where there is no such line.
	HeaderLine int `json:"header_line,omitzero"`
	UnitsLine  int `json:"units_line,omitzero"`
	DataLine   int `json:"data_line,omitzero"`
}

// Plane is the shape of an array that is 2-D at each sample.
type Plane struct {
	Rows    int `json:"rows"`
	Columns int `json:"columns"`
	// ColumnMajor says that the items go down each column in turn, as in MATLAB.
	ColumnMajor bool `json:"column_major"`
}

// Kind is what most cells of a column hold.
type Kind uint8

// The kinds. A column that is nearly empty counts as Empty.
const (
	Empty Kind = iota
	Number
	Time
	Text
	Boolean
)

func (k Kind) String() string { return [...]string{"empty", "number", "time", "text", "boolean"}[k] }

// NearlyEmpty reports whether a column counts as Empty, given how many of its rows have values.
func NearlyEmpty(values, rows int) bool {
	return values == 0 || values == 1 && rows > 3 || 20*values <= rows
}

// Column is what the head shows of a column.
type Column struct {
	// Name is empty if the file gives none. Unit is one that is not in the name.
	Name, Unit string
	// Aliases are other names that select the column, such as those of earlier releases.
	Aliases []string
	Kind    Kind
	Role    Role
	// Values has a number for each row of the head, and NaN where it is missing.
	// Timestamps are in seconds, true is 1, and text is its Labels.Code.
	Values Values
	// Examples are the first few cells, as the file writes them, if it is text.
	Examples []string
	// Numeric says that a column of another kind may be meant to hold numbers.
	Numeric bool
	Stamps  Stamps
	// Plane is shared by the columns that are the items of one 2-D array, and is nil for others.
	Plane *Plane
}

// Stamps describes the timestamps of a column.
type Stamps struct {
	// Dated is false for times of day and durations.
	Dated bool
	// Order is dmy or mdy, where the dates could have been read in the other.
	Order string
	// Sexagesimal says that they are like 01:30, and were read as hours and
	// minutes though they may be minutes and seconds.
	Sexagesimal bool
	// Doubt says why they cannot be relied on.
	Doubt error
}

// Selection lists columns by their index, and by how they are to be read.
type Selection struct {
	// Values must hold numbers, Times may hold timestamps too, and Labels anything.
	Values, Times, Labels []int
}

// Keys is the number of keys in a row of a Block.
func (s Selection) Keys() int { return len(s.Times) + len(s.Labels) }

// Block is a run of data rows. Its numbers are finite, or NaN where one is missing.
type Block struct {
	// Values holds the selected values, row by row, and Keys the times and then the labels.
	Values, Keys []float64
	// Lines gives each row's place in the file.
	Lines []int
	// Incomplete is false if there is no NaN.
	Incomplete bool
	// Marks are in the order of the file.
	Marks []Mark
}

// Mark is something out of the ordinary in, or just before, a row of a Block.
type Mark struct {
	Kind MarkKind
	// Row is the number of data rows that come before it in the block.
	Row  int
	Line int
	// Why explains a BadRow or a DoubtfulRow.
	Why func() error
}

// MarkKind says what a Mark marks.
type MarkKind uint8

// A BadRow is a data row that could not be read, and is not in the block. A
// DoubtfulRow is in it. The other kinds are lines between data rows.
const (
	BadRow MarkKind = iota
	DoubtfulRow
	EmptyLine
	HeaderLine
	TotalLine
	TitleLine
	CommentLine
)

// ErrEmpty is what every format fails with if the table has no rows.
var ErrEmpty = fault.New(fault.Unusable, "the table is empty; send a row of numbers for each sample")

// TransposeAdvice ends a message about a table that is too wide.
const TransposeAdvice = "if the data is transposed, write a row for each sample and a column for each variable, or pass snapshots=columns"

// Fill reads until buf is full to its capacity or the data ends. Unlike
// io.ReadFull, it tells the end of the data from an upload that broke off.
func Fill(buf []byte, r io.Reader) (filled []byte, atEnd bool, err error) {
	for len(buf) < cap(buf) {
		n, err := r.Read(buf[len(buf):cap(buf)])
		buf = buf[:len(buf)+n]
		if err == io.EOF {
			return buf, true, nil
		} else if err != nil {
			return buf, false, Damaged(err)
		}
	}
	return buf, false, nil
}

// Damaged gives a reader's error the code fault.Malformed, unless it has a code.
// The result is never io.EOF, so it cannot pass for the end of the data.
func Damaged(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if fault.CodeOf(err) != fault.Internal {
		return err
	}
	return fault.New(fault.Malformed, "the data is cut short or damaged (%w); send it again", err)
}
