package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
)

// table is a Markdown table.
type table struct {
	rows [][]string
}

// newTable begins a table. The first words columns hold text, and the others numbers.
func newTable(words int, header ...string) *table {
	rule := slices.Repeat([]string{"---:"}, len(header))
	copy(rule, slices.Repeat([]string{"---"}, words))
	return &table{[][]string{header, rule}}
}

// add appends one row, given in parts.
func (t *table) add(parts ...[]string) { t.rows = append(t.rows, slices.Concat(parts...)) }

// without returns t less the columns of these headers.
func (t *table) without(headers ...string) *table {
	less := new(table)
	for _, row := range t.rows {
		var kept []string
		for column, cell := range row {
			if !slices.Contains(headers, t.rows[0][column]) {
				kept = append(kept, cell)
			}
		}
		less.add(kept)
	}
	return less
}

func (t *table) markdown() string {
	var text strings.Builder
	for _, row := range t.rows {
		fmt.Fprintf(&text, "| %s |\n", strings.Join(row, " | "))
	}
	return text.String()
}

// aligned returns the table with its columns padded, for a terminal.
func (t *table) aligned() string {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 1, ' ', 0)
	for _, row := range t.rows {
		fmt.Fprintf(columns, "| %s\t|\n", strings.Join(row, "\t| "))
	}
	columns.Flush()
	return text.String()
}

// rankedCells prints each reprojector's error, with the least in bold.
func rankedCells(errorOf func(reprojector string) float64, format func(float64) string) []string {
	least := math.Inf(1)
	cells := make([]string, len(reprojectors))
	for i, kind := range reprojectors {
		e := errorOf(kind)
		least = min(least, e)
		cells[i] = format(e)
	}
	for i, cell := range cells {
		if cell == format(least) && cell != diverges {
			cells[i] = "**" + cell + "**"
		}
	}
	return cells
}

// medianCells prints each reprojector's median error at the last step.
func medianCells(all map[string]deviations) []string {
	return rankedCells(func(kind string) float64 { return median(all[kind].last()) }, scientific)
}

const diverges = "diverges"

// scientific prints two digits, with an exponent outside 0.1 to 100.
func scientific(x float64) string {
	switch {
	case math.IsInf(x, 1):
		return diverges
	case x == 0:
		return "0"
	case x >= 0.1 && x < 99.5:
		return strings.TrimSuffix(fmt.Sprintf("%#.2g", x), ".")
	}
	return shortExponent(fmt.Sprintf("%.1e", x))
}

// significant prints three digits, as published RMSEs have.
func significant(x float64) string {
	if x >= 999.5 {
		return scientific(x)
	}
	return strings.TrimSuffix(fmt.Sprintf("%#.3g", x), ".")
}

// decade prints zero or a power of ten.
func decade(x float64) string {
	if x == 0 || x >= 0.1 && x <= 100 {
		return fmt.Sprint(x)
	}
	return shortExponent(fmt.Sprintf("%.0e", x))
}

var shortExponent = strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func count(n int) string { return humanize.Comma(int64(n)) }
