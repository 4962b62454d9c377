package text

import (
	"bytes"
	"math"
	"strings"

	"koopd/internal/dataset/decimal"
	"koopd/internal/dataset/table"
)

// This file is about cells that hold more than a number: a unit, or more numbers.

// splitUnit parts "21.5 °C" into its number and its unit, or returns no unit.
func splitUnit(cell []byte) (number, unit []byte) {
	const longest = 12
	end := 0
	for _, mark := range []byte{'.', ','} {
		_, n := decimal.Parse(cell, mark)
		end = max(end, n)
	}
	unit = bytes.TrimSpace(cell[end:])
	hasNumber := end > 0 && isDigit(cell[end-1])
	isWord := len(unit) > 0 && len(unit) <= longest && !bytes.ContainsAny(unit, " \t,;|")
	if !hasNumber || !isWord || strings.IndexByte("0123456789-+/.:([", unit[0]) >= 0 {
		return cell, nil
	}
	return cell[:end], unit
}

// setUnitsAside takes a unit off the cells of each column where most have the same.
func (s *sample) setUnitsAside() {
	type vote struct {
		column int
		unit   string
	}
	votes, spaced, filled := map[vote]int{}, map[vote]int{}, map[int]int{}
	for _, r := range s.records {
		for i, kind := range r.kinds {
			if kind != table.Text {
				continue
			}
			if number, unit := splitUnit(r.cells[i]); unit != nil {
				v := vote{i, string(unit)}
				votes[v]++
				filled[i] = 0
				if len(r.cells) > 1 && r.cells[i][len(number)] == ' ' {
					spaced[v]++
				}
			}
		}
	}
	for _, r := range s.records {
		for i := 0; i < len(r.kinds) && len(filled) > 0; i++ {
			if n, ok := filled[i]; ok && r.kinds[i] != table.Empty {
				filled[i] = n + 1
			}
		}
	}
	s.units = map[int]string{}
	for v, n := range votes {
		// An unknown word is a unit only in rows of several cells. In a lone cell it may be
		// a second column, under another delimiter.
		usual, standsApart := n > 1 && 2*n > filled[v.column], n >= 5 && 2*spaced[v] > n
		if usual && (standsApart || table.IsUnit(table.Decode([]byte(v.unit)))) {
			s.units[v.column] = v.unit
		}
	}
	for _, r := range s.records {
		for i := 0; i < len(r.kinds) && len(s.units) > 0; i++ {
			if number, unit := splitUnit(r.cells[i]); unit != nil && string(unit) == s.units[i] {
				r.cells[i], r.kinds[i] = number, table.Number
			}
		}
	}
}

// vectorLength returns the length of the numbers in brackets at the start of
// text, as in "(1 2 3)" or "[[1, 2], [3, 4]]", or 0.
func vectorLength(text []byte) int {
	const deepest = 3
	depth, digits := 0, false
	for i, c := range text {
		switch {
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth--
			if depth == 0 && digits {
				return i + 1
			}
		case isDigit(c):
			digits = true
		case isLineEnd(c) && i+1 < len(text) && (text[i+1] == ' ' || text[i+1] == '\n'): // NumPy wraps a long vector
		case strings.IndexByte(" \t,;.+-eEnNaA", c) < 0:
			return 0
		}
		if depth <= 0 || depth > deepest {
			break
		}
	}
	return 0
}

// components returns the items of a vector, or nil if the cell is none. One
// number in round brackets is none: accountants write a negative one so.
func components(cell []byte, mark byte) [][]byte {
	if len(cell) < 3 || vectorLength(cell) != len(cell) {
		return nil
	}
	items := bytes.FieldsFunc(cell, func(r rune) bool { return r != rune(mark) && strings.ContainsRune("()[] \t\r\n,;", r) })
	if len(items) == 1 && cell[0] == '(' {
		return nil
	}
	return items
}

// splitVectors gives a column of vectors its components, as many as its first has.
func (c *column) splitVectors(rows []record, index int, numbers notation) {
	for i, r := range rows {
		var items [][]byte
		if index < len(r.cells) {
			items = components(r.cells[index], numbers.mark)
		}
		if c.parts == nil {
			for range items[:min(len(items), table.MaxColumns+1)] {
				c.parts = append(c.parts, &column{Column: table.Column{Kind: table.Number}})
			}
		}
		for j, part := range c.parts {
			if len(part.Values) == 0 {
				part.Values = make(table.Values, min(len(rows), max(table.MinHeadRows, table.HeadCells/len(c.parts))))
				for k := range part.Values {
					part.Values[k] = math.NaN()
				}
			}
			if i >= len(part.Values) {
				return
			}
			if len(items) == len(c.parts) {
				part.Values[i] = part.sampleValue(items[j], numbers)
			}
		}
	}
}

// readVector reads the chosen components of a cell.
func (t *parser) readVector(cell []byte, c *column, numbers []float64) status {
	items, worst := components(cell, t.numbers.mark), goodRow
	whole := len(items) == len(c.parts)
	for j, part := range c.parts {
		switch {
		case part.use == unused:
		case whole:
			worst = max(worst, t.readCell(items[j], part, numbers))
		case !isMissing(cell):
			return badCell
		default:
			numbers[part.slot], worst = math.NaN(), missingCell
		}
	}
	return worst
}
