package dataset

import (
	"strings"
	"testing"

	"koopd/internal/fault"
)

// Columns of five rows, to be put under various names.
const (
	wave    = "3.5 1.5 4.5 1.25 5.5"
	clock   = "0 0.1 0.2 0.3 0.4"
	counter = "1 2 3 4 5"
	runs    = "7 7 7 9 9"
	cooling = "300 301 301.95 302.86 303.73"
)

// tableOf takes a name and the cells for each column.
func tableOf(columns ...string) string {
	return repeat(6, func(row int) string {
		var cells []string
		for i := 0; i < len(columns); i += 2 {
			cells = append(cells, append([]string{columns[i]}, strings.Fields(columns[i+1])...)[row])
		}
		return strings.Join(cells, ",")
	})
}

// rolesOnly returns the columns of a report without their units.
func rolesOnly(report Report) Roles {
	columns := *report.Columns
	columns.Units = nil
	return columns
}

func TestUsualNames(t *testing.T) {
	for _, name := range []string{"t", "T", "TIME", "Time (s)", "time_ms", "t [ms]", "t_s", "Timestamp", "year", "sim_time", "Zeit in s", "seconds"} {
		_, report := mustRead(t, Options{}, tableOf("x", wave, name, clock))
		wantEqual(t, rolesOnly(report), Roles{State: names("x"), Time: name})
	}
	for _, name := range []string{"episode", "Trial", "run", "traj_id", "Run No.", "trajectory", "id", "experiment"} {
		_, report := mustRead(t, Options{}, tableOf("x", wave, name, runs))
		wantEqual(t, report.Columns, &Roles{State: names("x"), Episode: name})
	}
	for _, c := range [][2]string{{"T", cooling}, {"T (K)", wave}, {"s", wave}, {"k", wave}, {"i", wave}, {"id", wave}, {"run", wave}, {"index", wave}, {"n", runs}, {"dead_time", wave}, {"v (m/s)", clock}} {
		_, report := mustRead(t, Options{}, tableOf(c[0], c[1], "x", wave))
		wantEqual(t, rolesOnly(report), Roles{State: []string{c[0], "x"}})
	}
}

func TestRoles(t *testing.T) {
	log := tableOf("t", clock, "x", wave, "X", wave, "Force (N)", wave)
	pairs := tableOf("x", wave, "v", wave, "u", wave, "v_next", wave, "x_next", wave)
	for name, c := range map[string]struct {
		text string
		o    Options
		want Roles
	}{
		"exact case wins": {log, Options{State: names("X"), Inputs: names("force")},
			Roles{State: names("X"), Inputs: []string{"Force (N)"}, Time: "t", Ignored: []Ignored{{"x", notAsked}}}},
		"time as a state": {tableOf("t", clock, "x", wave), Options{State: names("x t")}, Roles{State: names("x t")}},
		"no time": {tableOf("t", clock, "x", wave), Options{Time: None},
			Roles{State: names("x"), Ignored: []Ignored{{"t", "named like the time"}}}},
		"time beats steps": {tableOf("step", counter, "time", clock, "T", cooling), Options{},
			Roles{State: names("T"), Time: "time", Ignored: []Ignored{{"step", "named like the time"}}}},
		"two episode columns": {tableOf("subject", "a a b b b", "trial", "1 1 1 1 2", "x", wave), Options{},
			Roles{State: names("x"), Episode: "subject + trial"}},
		"nearly empty": {tableOf("No.", counter, "x", wave, "Ts", "4 NA NA NA NA", "note", "a 1 b c d"), Options{},
			Roles{State: names("x"), Ignored: []Ignored{{"No.", "an index"}, {"Ts", "empty, or nearly"}, {"note", "text"}}}},
		"pairs by name": {pairs, Options{Inputs: names("u")}, Roles{State: names("x v"), Inputs: names("u"), Next: names("x_next v_next")}},
		"state follows next": {pairs, Options{Next: names("v_next x_next")},
			Roles{State: names("v x"), Next: names("v_next x_next"), Ignored: []Ignored{{"u", notAsked}}}},
		"pairs by position": {tableOf("t", clock, "a", wave, "b", wave), Options{Next: names("b")},
			Roles{State: names("a"), Next: names("b"), Ignored: []Ignored{{"t", "not needed for pairs"}}}},
		"no pairs": {tableOf("x", wave, "x'", wave), Options{Next: names(None)},
			Roles{State: names("x"), Ignored: []Ignored{{"x'", "a successor, and next is none"}}}},
	} {
		t.Run(name, func(t *testing.T) {
			_, report := mustRead(t, c.o, c.text)
			wantEqual(t, rolesOnly(report), c.want)
		})
	}
}

func TestPairsAreStateInputsSuccessor(t *testing.T) {
	got, report := mustRead(t, Options{Inputs: names("u"), DT: 2}, lines("next_x,u,x|1,2,3|4,,6|7,8,9"))
	wantEqual(t, got, content{Schema{names("x"), names("u"), true}, Chunk{Values: []float64{3, 2, 1, 9, 8, 7}}, 2})
	wantWarning(t, report, "read as a pair")
}

func TestRolesThatCannotBe(t *testing.T) {
	text := tableOf("ab", wave, "Ab", wave, "x", wave, "x_next", wave)
	for want, o := range map[string]Options{
		`state: there is no column "y"; the columns are "ab", "Ab"`: {State: names("y")},
		`state: "AB" could be any of`:                               {State: names("AB")},
		`inputs: column "x" is already used as state`:               {State: names("x"), Inputs: names("X")},
		`time: there is no column`:                                  {Time: "t"},
		`state "ab" has none of its own`:                            {State: names("x ab")},
		`next names 1 column, but the state has 2`:                  {State: names("ab x"), Next: names("x_next")},
		`keep the model's order`:                                    {State: names("x_next x"), Expect: Schema{State: names("x x_next")}},
		`state: the data has 1, but the model has 2`:                {State: names("ab"), Expect: Schema{State: names("p q")}},
	} {
		_, _, err := read(o, text)
		wantFault(t, err, fault.Unusable, want)
	}
}

func TestAModelFindsItsColumns(t *testing.T) {
	model := Schema{State: names("x"), Inputs: names("u")}
	for _, c := range []struct {
		text string
		o    Options
	}{
		{lines("U,other,X|2,0,1|4,0,3"), Options{Expect: model}},
		{lines("1,2|3,4"), Options{Expect: model}},
		{lines("uVal,yVal|2,1|4,3"), Options{Expect: model, State: names("yVal"), Inputs: names("uVal")}},
		{lines("2,1|4,3"), Options{Expect: Schema{State: names("x2"), Inputs: names("x1")}}},
	} {
		got, _ := mustRead(t, c.o, c.text)
		wantEqual(t, got, content{c.o.Expect, Chunk{[]float64{1, 2, 3, 4}, []int{0}}, 0})
	}
	_, _, err := read(Options{Expect: model}, lines("1,2,3|4,5,6"))
	wantFault(t, err, fault.Unusable, "3 columns of numbers where the model needs 2")
	_, _, err = read(Options{Expect: model, Inputs: names("x1 x2")}, lines("1,2,3|4,5,6"))
	wantFault(t, err, fault.Unusable, "inputs: the data has 2, but the model has 1")
	_, _, err = read(Options{Expect: model}, lines("a,b|1,2|3,4"))
	wantFault(t, err, fault.Unusable, `no column "x"`)
}

func TestEveryClockStaysOutOfTheState(t *testing.T) {
	const stamps, seconds, nanoseconds = "7.01 7.13 7.2 7.32 7.4", "7 7 8 8 8", "500000000 750000000 0 250000000 500000000"
	for name, c := range map[string]struct {
		text, time string
		dt         float64
	}{
		"rostopic":     {tableOf("%time", clock, "field.header.seq", counter, "field.header.stamp", stamps, "x", wave), "time", 0.1},
		"PlotJuggler":  {tableOf("__time", clock, "/odom/header/stamp", stamps, "x", wave), "__time", 0.1},
		"bagpy":        {tableOf("Time", "0 0.25 0.5 0.75 1", "stamp.secs", seconds, "stamp.nsecs", nanoseconds, "x", wave), "Time", 0.25},
		"ROS 2":        {tableOf("stamp.sec", seconds, "stamp.nanosec", nanoseconds, "x", wave), "stamp.sec + stamp.nanosec", 0.25},
		"time elapsed": {tableOf("time", clock, "seconds_elapsed", clock, "x", wave), "time", 0.1},
		"unit in name": {tableOf("Aika [ms]", clock, "x", wave), "Aika [ms]", 0.1},
		"row of units": {lines("Source,x|Second,Volt|0,3|0.1,1|0.2,4|0.3,2"), "Source", 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			got, report := mustRead(t, Options{}, c.text)
			wantEqual(t, got.Schema.State, names("x"))
			wantEqual(t, report.Columns.Time, c.time)
			wantEqual(t, got.DT, c.dt)
			wantWarning(t, report, "")
			preview, err := Inspect("", strings.NewReader(c.text), Options{})
			if err != nil {
				t.Fatal(err)
			}
			wantEqual(t, preview.DT, c.dt)
		})
	}
}
