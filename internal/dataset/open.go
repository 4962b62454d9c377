package dataset

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"koopd/internal/dataset/roles"
	"koopd/internal/dataset/table"
	"koopd/internal/fault"
)

// opened is a table whose columns have their roles.
type opened struct {
	reader table.Reader
	roles  *roles.Assignment
	// rows are the rows to take. They are all of a pivoted table, which is made of the chosen ones.
	rows Range
	// perSecond is 60 if its times are minutes and seconds, which were read as hours and minutes, and else 1.
	perSecond float64
	// counting says that its times only number the samples.
	counting bool
	// pivoted says that it was a long table, whose time and episode were longTime and longEpisode.
	pivoted               bool
	longTime, longEpisode string
}

// openTable opens the first table of a file, for a preview: the file may stop anywhere.
// It returns what nextTable does.
func (s *settings) openTable(r io.Reader) (*opened, error) {
	u, err := s.openUpload(r, true)
	if err != nil {
		return nil, err
	}
	return s.nextTable(u, nil)
}

// nextTable reads the head of a file's next table, gives it a row for each sample and
// a column for each signal, and assigns its roles, which follow first's if first
// is not nil. If only the roles fail, it returns the table too.
func (s *settings) nextTable(u *upload, first *roles.Assignment) (*opened, error) {
	s.DT = s.givenStep
	reader, err := s.openRun(u)
	if err != nil {
		return nil, err
	}
	if len(s.missingNumbers) > 0 {
		reader = table.WithMissing(reader, s.missingNumbers)
	}
	t, o := &opened{reader: reader, rows: s.Rows, perSecond: 1}, s.roles()
	if signal := s.wanted.Signal; signal != "" && (!s.inheritsSignal || roles.Has(reader.Head(), signal)) {
		defer reader.Close()
		if err := t.pivot(s, &o, u.labels, u.partial); err != nil {
			return nil, err
		}
	}
	head := t.reader.Head()
	s.declareRoles(head, &o)
	if first == nil {
		t.roles, err = roles.Assign(head, o)
	} else if t.roles, err = first.Match(head, o); err != nil {
		t.reader.Close()
		return nil, err
	}
	a := t.roles
	head.Warnings = append(head.Warnings, a.Warnings...)
	if err != nil {
		return t, err
	}
	t.settleTime(s)
	if s.Snapshots == "" {
		t.warnIfTransposed(u.runs.Count)
	}
	return t, cmp.Or(s.takeStep(t), s.checkUnits(a, head))
}

// warnIfTransposed warns of a table, one of runs in its file, that has suspiciously few rows for its states.
func (t *opened) warnIfTransposed(runs int) {
	head, state := t.reader.Head(), t.roles.State
	if !head.Whole || head.Rows >= table.HeadRows/2 || !looksTransposed(len(state), runs*head.Rows, head.Rows) {
		return
	}
	value := func(row, j int) float64 { return state[j].Values[min(row, len(state[j].Values)-1)] }
	if !isField(head.Rows, len(state), value) {
		head.Warnings = append(head.Warnings, transposedWarning(len(state), head.Rows))
	}
}

// pivot turns a long table into one with a column for each signal.
func (t *opened) pivot(s *settings, o *roles.Options, labels *table.Labels, partial bool) error {
	head := t.reader.Head()
	long, a, err := roles.AssignLong(head, s.wanted.Signal, *o)
	if err != nil {
		return err
	}
	head.Warnings = append(head.Warnings, a.Warnings...)
	long.Rows = s.Rows
	if partial {
		long.Rows = Range{Last: head.Rows}
	}
	if t.reader, err = table.Pivot(t.reader, long, labels, &s.budget); err != nil {
		return err
	}
	columns := t.reader.Head().Columns
	o.Episode, o.Time = columns[table.PivotEpisode].Name, columns[table.PivotTime].Name
	t.pivoted, t.longTime, t.longEpisode = true, joinNames(a.Time), joinNames(a.Episode)
	t.rows = Range{Last: math.MaxInt}
	t.counting = len(a.Time) == 0 || a.TimeGuessed && s.DT > 0
	return nil
}

// settleTime finds what the times count.
func (t *opened) settleTime(s *settings) {
	a, head := t.roles, t.reader.Head()
	if len(a.Time) == 0 {
		return
	}
	// The caller's step overrules a clock that was only guessed.
	t.counting = t.counting || a.Time[0].CountsSteps() || a.TimeGuessed && s.DT > 0
	if head.Format.Type == "" {
		head.Format.Dates = a.Time[0].Stamps.Order
	}
	if len(a.Time) > 1 || !a.Time[0].Stamps.Sexagesimal {
		return
	}
	step := math.Abs(a.Time[0].Values.Pace().Step)
	modelConfirms := s.Fitted != nil && s.Fitted.DT == step
	switch {
	case s.DT > 0:
		s.wanted.MinutesSeconds = s.DT < step/math.Sqrt(60)
	case !s.wanted.MinutesSeconds && step > 0 && !modelConfirms:
		head.Warnings = append(head.Warnings, fmt.Sprintf("column %s was read as hours and minutes, with a step of %g s, but may be minutes and seconds; pass dt=%g for that, or dt=%[2]g to confirm",
			table.Quote(a.Time[0].Name), step, step/60))
	}
	if s.wanted.MinutesSeconds {
		t.perSecond = 60
	}
}

// checkUnits compares a table's units with the units that a model was fitted in. Where those
// stood in a name it only warns, since the brackets may have held something else.
func (s *settings) checkUnits(a *roles.Assignment, head *table.Head) error {
	if s.Fitted == nil || s.Fitted.Columns == nil || len(s.Fitted.Columns.Units) == 0 {
		return nil
	}
	fitted := s.Fitted.Columns
	for i, name := range slices.Concat(a.StateNames, a.InputNames) {
		column, unit := a.Selected(i), fitted.Units[name]
		err := column.CheckUnit(unit, "the model's data")
		if err == nil {
			continue
		}
		if table.UnitInName(fitted.signalName(i, len(a.StateNames))) != unit {
			return err
		}
		if column.SureUnit() != "" {
			head.Warnings = append(head.Warnings, err.Error())
		}
	}
	return nil
}

// looksTransposed reports whether there are suspiciously many states for the
// number of samples in all, or in the longest trajectory.
func looksTransposed(states, samples, longest int) bool {
	return states > max(2, samples) || states > max(8, 2*longest)
}

// isField reports whether the states move smoothly from one of many samples to
// the next, which different variables in successive rows would not do.
func isField(samples, states int, value func(sample, state int) float64) bool {
	const most = 100
	smooth, looked := 0, 0
	for j := 0; j < states && samples >= table.MinHeadRows; j += 1 + states/most {
		var mean, variance, steps float64
		for i := range samples {
			mean += value(i, j) / float64(samples)
		}
		for i := 1; i < samples; i++ {
			variance += math.Pow(value(i, j)-mean, 2)
			steps += math.Pow(value(i, j)-value(i-1, j), 2)
		}
		looked++
		if steps <= variance {
			smooth++
		}
	}
	return 2*smooth > looked
}

func transposedWarning(states, samples int) string {
	return fmt.Sprintf("the data looks transposed, with %s and %s; if its columns are the samples, pass snapshots=columns, and if not, snapshots=rows", fault.Plural(states, "state"), fault.Plural(samples, "sample"))
}
