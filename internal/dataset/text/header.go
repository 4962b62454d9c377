package text

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"koopd/internal/dataset/table"
	"koopd/internal/fault"
)

// heading is what stands above a table's data.
type heading struct {
	names []string // empty without a header; a name may be ""
	// header and units are the records of those lines, or nil.
	header, units *record
	data          int // the index of the first record of data
	warnings      []string
}

// candidate is a line that may be the header.
type candidate struct {
	*record
	names []string
	// known counts the names that are asked for or suit their column.
	known  int
	isUnit bool
}

// areUnits reports whether most of some names look like units.
func areUnits(names []string) bool {
	named, units := 0, 0
	for _, name := range names[:min(len(names), judged)] {
		if name != "" {
			named++
			if table.IsUnit(name) {
				units++
			}
		}
	}
	return 2*units > named
}

// judged is how many of a line's names are looked at to tell what the line is.
const judged = 256

// findHeading tells the header from titles, units and comments. Lines between
// the header and the first good row count as data, so that none is lost unseen.
func (s *sample) findHeading(columns []*column, o *Options) (heading, error) {
	if o.Header.Last > 0 {
		return s.statedHeading(o)
	}
	h, err := s.guessHeading(columns, o)
	if err == nil && len(o.Columns) == 0 {
		s.distinguish(&h)
		// pandas writes the name of the index on a line of its own.
		r := &s.records[max(0, h.data-1)]
		isLoneName := len(r.cells) == s.width && r.isTitle(s.width) && r.isWords()
		if isLoneName && len(h.names) > 0 && h.names[0] == "" {
			h.names[0] = cleanName(r.cells[0])
		}
	}
	return h, err
}

func (s *sample) guessHeading(columns []*column, o *Options) (heading, error) {
	h := heading{data: s.first}
	if s.isNumbered(columns) {
		h.data++
		h.header = &s.records[s.first]
		if len(h.header.cells[0]) == 0 { // above an index
			h.names = []string{""}
			for i := 1; i < s.filled; i++ {
				h.names = append(h.names, "x"+strconv.Itoa(i))
			}
		}
		return h, nil
	}
	below := s.first
	for below > 0 && !s.records[below-1].isWords() {
		below--
	}
	if r := &s.records[max(0, s.first-1)]; below == 0 && r.comment && s.filled > 1 {
		// A last comment may name the time alone, as above the probes of a simulation.
		names, first := splitNames(uncomment(s.head[r.start:r.end]), s.delimiter), &columns[0].Column
		if len(names) == 1 && o.Judge(names[0], first) > 0 && first.Values.Pace().Orderly {
			h.names, h.header = slices.Concat(names, make([]string, s.filled-1)), r
			return h, nil
		}
	}
	if best := s.chooseHeader(&h, below, columns, o); best != nil {
		h.names, h.header, h.data = best.names, best.record, below
		if below > 1 && best.isUnit && best.record == &s.records[below-1] {
			if names := s.numberedChannels(&s.records[below-2]); names != nil {
				h.names, h.header, h.units = names, &s.records[below-2], best.record
			}
		}
		return h, nil
	}

	// Without a plain header, the data starts at the first line that could be a row.
	for i := s.first - 1; i >= below; i-- {
		r := &s.records[i]
		if r.comment {
			continue
		}
		if len(r.cells) != s.width && r.count(table.Text) > 0 {
			break
		}
		c, words := s.candidate(r, columns, o), r.count(table.Text)
		if c != nil && words > 0 && (c.known > 0 || words > r.values()) {
			h.names, h.header = c.names, r // some names are numbers
			return h, nil
		}
		h.data = i
	}
	if best := s.chooseHeader(&h, h.data, columns, o); best != nil {
		h.names, h.header = best.names, best.record
	} else if len(o.Columns) == 0 && below > 0 && !s.records[below-1].isTitle(s.width) {
		h.data = below
		return h, s.misfit(&h, &s.records[below-1], columns, o)
	} else if len(o.Columns) == 0 && h.data > 0 && s.records[h.data-1].comment {
		s.alignRight(&h, &s.records[h.data-1], columns, o)
	}
	return h, nil
}

// isWords reports whether a record is a line of names or units, or a title.
func (r *record) isWords() bool {
	if r.comment || r.count(table.Text) == 0 {
		return false
	}
	return r.values() == 0 || !slices.ContainsFunc(r.cells, func(cell []byte) bool { return len(cell) > 0 && !table.IsUnit(string(cell)) })
}

func (r *record) isTitle(width int) bool { return width > 1 && len(trimEmpty(r.cells)) == 1 }

// isNumbered recognises the header 0,1,2 that pandas writes for a bare array.
func (s *sample) isNumbered(columns []*column) bool {
	cells := trimEmpty(s.rows[0].cells)
	if len(cells[0]) == 0 {
		cells, columns = cells[1:], columns[1:]
	}
	for i, cell := range cells {
		if string(cell) != strconv.Itoa(i) || columns[i].IsWhole() {
			return false
		}
	}
	// 0,1 is also a likely first sample; then it lies near the second.
	jumps := func(c *column) bool {
		steps := make([]float64, 0, len(c.Values))
		for i := 2; i < len(c.Values); i++ {
			steps = append(steps, math.Abs(c.Values[i]-c.Values[i-1]))
		}
		return len(steps) > 2 && math.Abs(c.Values[1]-c.Values[0]) > 3*slices.Max(steps)
	}
	if s.first > 0 || len(s.rows) <= 1 || len(cells) <= 1 {
		return false
	}
	aboveIndex := len(s.rows[0].cells[0]) == 0
	return aboveIndex || len(cells) > 3 || slices.ContainsFunc(columns[:len(cells)], jumps)
}

var xAxis = regexp.MustCompile(`(?i)^x.?axis\b`)

// numberedChannels names the columns under an oscilloscope's "x-axis,1,2" as
// ch1 and ch2, and returns nil for any other line.
func (s *sample) numberedChannels(r *record) []string {
	names := s.ownReading(r)
	if !s.fits(len(names)) || !xAxis.MatchString(names[0]) {
		return nil
	}
	for i, name := range names {
		if kindOf([]byte(name)) == table.Number {
			names[i] = "ch" + name
		}
	}
	return names
}

// chooseHeader picks among the few lines of words or comments above a record.
func (s *sample) chooseHeader(h *heading, below int, columns []*column, o *Options) *candidate {
	var lines, comments []*candidate // the lowest first
	for i := below - 1; i >= max(0, below-5) && (s.records[i].comment || s.records[i].isWords()); i-- {
		if c := s.candidate(&s.records[i], columns, o); c != nil && !c.comment {
			lines = append(lines, c)
		} else if c != nil && !slices.ContainsFunc(c.names, func(name string) bool { return kindOf([]byte(name)) == table.Number }) {
			comments = append(comments, c)
		}
	}
	// A comment is a header only for want of a better one.
	if !slices.ContainsFunc(lines, func(c *candidate) bool { return !c.isUnit }) {
		for _, c := range comments {
			if len(lines) == 0 || lines[0].comment || c.known > 0 {
				lines = append(lines, c)
			}
		}
	}
	if len(lines) == 0 {
		return nil
	}
	best := lines[0]
	for _, c := range lines[1:] {
		rivals := c.rank() == best.rank() && best.known == 0 && !c.comment
		if c.rank() > best.rank() {
			best = c
		} else if rivals && len(o.Columns) == 0 && h.warnings == nil {
			h.warnings = append(h.warnings, "several lines could be the header, and the lowest was taken; if its names are wrong, pass header with the right line, or with FIRST-LAST to join them")
		}
	}
	last := &s.records[below-1]
	isRemark := last.isTitle(s.width) || last.comment && best == lines[0]
	if last.start > best.start && !isRemark {
		h.units = last
	}
	return best
}

// rank is highest for known names, then for names that are not units, then for
// names that are all there and distinct.
func (c *candidate) rank() int {
	rank := 4 * c.known
	if !c.isUnit {
		rank += 2
	}
	if len(countNames(c.names)) == len(c.names) && !slices.Contains(c.names[1:], "") {
		rank++
	}
	return rank
}

// candidate returns nil if the record cannot name the columns.
func (s *sample) candidate(r *record, columns []*column, o *Options) *candidate {
	for i, names := range s.readings(r) {
		fits := s.fits(len(names)) || i == 0 && len(r.cells) == s.width
		if len(names) == 0 || !fits || names[0] == "#" && !columns[0].IsWhole() {
			continue
		}
		c := &candidate{record: r, names: names}
		named := 0
		for j, name := range names {
			if name == "" {
				continue
			}
			named++
			if j < judged && o.Judge(name, &columns[j].Column) > 0 {
				c.known++
			}
		}
		c.isUnit = areUnits(names)
		// A sentence with as many words as there are columns is no header.
		sentence := i > 0 && s.delimiter != ' ' && c.known == 0 && !bytes.ContainsAny(s.head[r.start:r.end], ",;\t|")
		namesMost := 2*named > s.filled || named == s.filled-1 && names[0] == ""
		if namesMost && !sentence {
			return c
		}
	}
	return nil
}

var (
	// spacedName is a name with its unit, as in "Time (s)".
	spacedName = regexp.MustCompile(`[^\s(\[]+(\s*(\([^()]*\)|\[[^\[\]]*\]))?`)
	// alignedName ends at a tab or at two spaces.
	alignedName = regexp.MustCompile(`\S+( \S+)*`)
)

// readings yields the ways to split a line into names, the table's own first:
// a header typed by hand often has another delimiter than the rows.
func (s *sample) readings(r *record) iter.Seq2[int, []string] {
	line := s.head[r.start:r.end]
	if r.comment {
		line = uncomment(line)
	}
	return func(yield func(int, []string) bool) {
		_ = yield(0, s.ownReading(r)) && yield(1, splitNames(line, ',')) && yield(2, splitNames(line, ';')) &&
			yield(3, cleanNames(alignedName.FindAll(line, table.MaxColumns))) && yield(4, cleanNames(spacedName.FindAll(line, table.MaxColumns)))
	}
}

func (s *sample) ownReading(r *record) []string {
	line := s.head[r.start:r.end]
	own := splitNames(line, s.delimiter)
	own = own[:len(own)-r.notes]
	if r.comment {
		// A lone # may head the column of row numbers.
		stripped := splitNames(uncomment(line), s.delimiter)
		headsColumn := len(own) > 0 && own[0] == "#" && s.fits(len(own))
		if !headsColumn || s.fits(len(stripped)) {
			own = stripped
		}
	}
	if s.delimiter == ' ' {
		for i := range own {
			own[i] = strings.TrimRight(own[i], ",;")
		}
	}
	return own
}

func uncomment(line []byte) []byte { return bytes.TrimLeft(line, "#%/ \t") }

func splitNames(line []byte, d delimiter) []string {
	cells, _ := d.split(append(slices.Clip(line), '\n'), 0)
	return cleanNames(cells)
}

func cleanNames(cells [][]byte) []string {
	var names []string
	for _, cell := range trimEmpty(cells) {
		names = append(names, cleanName(cell))
	}
	return names
}

// misfit deals with a header that has too few or too many names.
func (s *sample) misfit(h *heading, r *record, columns []*column, o *Options) error {
	names := s.ownReading(r)
	if slices.ContainsFunc(s.records[h.data:], func(row record) bool { return len(row.cells) == len(names) && row.values() > 0 }) {
		h.names, h.header = names, r // it is the other rows that are ragged
		return nil
	}
	if s.alignRight(h, r, columns, o) {
		return nil
	}
	return fault.New(fault.Malformed, "line %d has %s, but the header on line %d has %s; mend the header, or pass header or columns, and put numbers with a decimal comma in quotes",
		s.line(s.rows[0].start), fault.Plural(s.filled, "cell"), s.line(r.start), fault.Plural(len(names), "name"))
}

// alignRight gives a short header to the last columns, if those before them are
// plainly row names, or an episode and the time, and the names suit the rest.
func (s *sample) alignRight(h *heading, r *record, columns []*column, o *Options) bool {
	names := s.ownReading(r)
	extra := s.filled - len(names)
	if len(names) == 0 || extra < 1 || extra > 2 || r.isTitle(s.width) {
		return false
	}
	// Decimal commas without quotes split numbers into whole ones.
	allWhole := !slices.ContainsFunc(columns[:s.filled], func(c *column) bool { return !c.IsWhole() })
	if s.delimiter == ',' && allWhole && !columns[0].NumbersRows() {
		return false
	}
	last := columns[extra-1]
	isTime, isEpisode := last.Values.Pace().Ticks(), columns[0].InRuns() || columns[0].Counts()
	namesRows := extra == 1 && (isTime || last.Kind != table.Number)
	placesRows := extra == 2 && isEpisode && isTime
	if !namesRows && !placesRows {
		return false
	}
	for i, name := range names {
		if kindOf([]byte(name)) != table.Text || o.Judge(name, &columns[extra+i].Column) < 0 {
			return false
		}
	}
	h.names, h.header = append(make([]string, extra), names...), r
	h.warnings = append(h.warnings, fmt.Sprintf("the header names %d of the %d columns, and was taken to mean the last %d; if it does not, pass columns",
		len(names), s.filled, len(names)))
	return true
}
