package dataset

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func ramp(start, step float64) signal {
	return number(func(i float64) float64 { return start + step*i })
}

// lookalike draws a measurement that resembles a clock, an index or a label, and a
// signal that follows it. It is never exactly the row number.
func lookalike(rng *rand.Rand, rows int) (measured, response signal, rises bool) {
	start, step := pick(rng, 0, 2, 100, 5e4), pick(rng, 0.003, 0.25, 2, 10)
	switch rng.IntN(6) {
	case 0:
		return ramp(start, step), velocity, true
	case 1:
		return ramp(start, -step), velocity, false
	case 2: // a counter that counts down
		return ramp(float64(rows), -1), velocity, false
	case 3: // a counter that was running already
		return ramp(start+2, 1), velocity, true
	case 4: // a drain that jitters
		noise := rng.Perm(rows)
		return number(func(i float64) float64 { return 100 - step*(i+0.2*float64(noise[int(i)])/float64(rows)) }), velocity, false
	}
	stair := func(i float64) float64 { return 20 + 10*math.Floor(i/float64(rows/5)) }
	return number(stair), number(func(i float64) float64 { return stair(i) + math.Sin(i)/10 }), false
}

func TestLookalikesStayInTheState(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	styles := []string{
		"fuel", "soc", "pwm", "Position (m)", "level [%]", "wheelTicks", "BAT.CurrTot", "/odom/pose/pose/position/x", "Füllstand", "位置",
		"altimeter", "centimeters", "T (K)", "t (°C)", "s [m]", "Id (A)", "n (rpm)", "T_oven", "x_t", "Untitled 1",
	}
	for range 600 {
		rows, name := pick(rng, 15, 60, 200, 200, 1200), pick(rng, styles...)
		measured, response, rises := lookalike(rng, rows)
		header, signals := []string{"x", "y"}, []signal{position, response}
		at := rng.IntN(3)
		header, signals = slices.Insert(header, at, name), slices.Insert(signals, at, measured)
		state, o := slices.Clone(header), Options{}
		switch rng.IntN(3) {
		case 0:
			header, signals = append(header, pick(rng, "t", "Time (s)", "timestamp", "simTime")), append(signals, tenths)
		case 1:
			o.DT = 0.1
		default:
			if at == 0 && rises {
				continue // this one is the time
			}
		}
		got, report := mustRead(t, o, logOf(rows, strings.Join(header, ","), signals...))
		first, _ := strconv.ParseFloat(measured(0), 64)
		if !slices.Equal(got.Schema.State, state) || report.Episodes != 1 || report.Rows != rows || got.Values[at] != first {
			t.Errorf("%d rows of %q with dt %v, where %q goes %s, %s: got %+v and %d episodes, from %v",
				rows, header, o.DT, name, measured(0), measured(1), report.Columns, report.Episodes, got.Values[:3])
		}
	}
}

func TestOnlyASureTimeTurnsALogRound(t *testing.T) {
	const rows = 100
	falling := ramp(10, -0.1)
	dates := func(i int) string { return fmt.Sprintf("2024-05-01 %02d:%02d:00", (rows-i)/60, (rows-i)%60) }
	countdown := func(i int) string { return dates(i)[11:] }
	for _, c := range []struct {
		name   string
		values signal
		o      Options
		turned bool
	}{
		{"t", falling, Options{}, true},
		{"Zeit [s]", falling, Options{}, true},
		{"TimeUS", falling, Options{}, true},
		{"created", dates, Options{}, true},
		{"created_at", func(i int) string { return strconv.Itoa(1.7e9 - 5*i) }, Options{}, true},
		{"left", falling, Options{Time: "left"}, true},
		{"left", falling, Options{}, false},
		{"left", falling, Options{State: names("x")}, false},
		{"left", countdown, Options{}, false},
		{"T", falling, Options{}, false},
		{"time_remaining", falling, Options{}, false},
		{"range (min)", falling, Options{}, false},
	} {
		_, report := mustRead(t, c.o, logOf(rows, c.name+",x", c.values, position))
		if report.Files[0].Reversed != c.turned {
			t.Errorf("%q with %+v: turned round is %v", c.name, c.o, !c.turned)
		}
		wantWarning(t, report, map[bool]string{true: "turned round", false: "if it is the time, pass it as time"}[c.turned])
	}

	// A count falls with the time, but is a measurement if it falls against it.
	for step, state := range map[float64]string{-0.1: "x", 0.1: "n x"} {
		got, _ := mustRead(t, Options{}, logOf(rows, "t,n,x", ramp(10, step), ramp(rows, -1), position))
		wantEqual(t, got.Schema.State, names(state))
	}

	// A charge that rises through the head and then falls for longer.
	charge := number(func(i float64) float64 { return 1100.5 - math.Abs(i-1100) })
	got, _ := mustRead(t, Options{}, logOf(5000, "charge,x", charge, position))
	wantEqual(t, got.Values[0], 1)
}

func TestAFirstColumnNeedsNoNameToBeTheTime(t *testing.T) {
	inRuns := []signal{each(20, "4 5 6"), restarting(tenths, 20), restarting(position, 20)}
	for name, c := range map[string]struct {
		text        string
		o           Options
		state, time string
	}{
		"alone":               {logOf(60, "a,x", tenths, position), Options{}, "x", "a"},
		"after an index":      {logOf(60, "row,a,x", ramp(1, 1), tenths, position), Options{}, "x", "a"},
		"after a label":       {logOf(60, "lap,a,x", inRuns...), Options{}, "x", "a"},
		"with no header":      {logOf(60, "", inRuns...), Options{}, "x3", "x2"},
		"no header, and a dt": {logOf(60, "", tenths, position), Options{DT: 0.1}, "x2", "x1"},
		"another dt":          {logOf(60, "", tenths, position), Options{DT: 2}, "x1 x2", ""},
		"a name, and a dt":    {logOf(60, "a,x", tenths, position), Options{DT: 0.1}, "a x", ""},
		"beside a clock":      {logOf(60, "a,step,x", tenths, ramp(0, 1), position), Options{}, "a x", "step"},
		"after a constant":    {logOf(60, "speed,a", ramp(20, 0), tenths), Options{}, "speed a", ""},
		"after a staircase":   {logOf(60, "pwm,a,x", inRuns[0], tenths, position), Options{}, "pwm a x", ""},
	} {
		t.Run(name, func(t *testing.T) {
			got, report := mustRead(t, c.o, c.text)
			wantEqual(t, got.Schema.State, names(c.state))
			wantEqual(t, report.Columns.Time, c.time)
		})
	}
}

func TestNamesOfTimeInManyStyles(t *testing.T) {
	for _, name := range []string{
		"simTime", "GPSTime", "log.t", "out/tout", "Messzeit", "Clock", "t_sim", "X_Value", "采样时间", "elapsed_ms", "Dauer [ms]", "header.stamp.sec", "index",
	} {
		got, report := mustRead(t, Options{}, logOf(50, "x,"+name, position, tenths))
		wantEqual(t, rolesOnly(report), Roles{State: names("x"), Time: name})
		wantEqual(t, got.DT, 0.1)
		wantWarning(t, report, "")
	}
}

func TestLaterDataIsReadAsTheModelsWas(t *testing.T) {
	for _, c := range []struct {
		text string
		o    Options
	}{
		{logOf(60, "x,a", position, tenths), Options{Time: "a"}},
		{logOf(60, "a,x", each(20, "1 2 3"), restarting(position, 20)), Options{Episode: "a"}},
		{logOf(60, "", tenths, position), Options{DT: 2}},
	} {
		want, fitted := mustRead(t, c.o, c.text)
		got, _ := mustRead(t, Options{Expect: want.Schema, Fitted: &fitted}, c.text)
		wantEqual(t, got.Chunk, want.Chunk)
		wantEqual(t, got.DT, want.DT-c.o.DT) // a dt that was given is not in the data
	}
}

func TestASecondClockIsNeverSilent(t *testing.T) {
	const rows = 200
	rng := rand.New(rand.NewPCG(9, 10))
	events := make([]float64, rows)
	for i := 1; i < rows; i++ {
		events[i] = events[i-1] + rng.ExpFloat64()/3
	}
	clocks := map[string]signal{
		"a tenth of the step": ramp(0, 0.01),
		"six times the step":  ramp(0, 0.6),
		"random steps":        number(func(i float64) float64 { return events[int(i)] }),
		"half as long":        func(i int) string { return map[bool]string{true: tenths(i)}[i < rows/2] },
	}
	for kind, second := range clocks {
		for _, name := range []string{"time", "Time.1", "elapsed time", "time_u", "Zeit (s)", "t2", "t_u", "Aika"} {
			text := logOf(rows, "t,y,"+name+",u", tenths, position, second, velocity)
			options := []Options{{Inputs: names("u")}}
			if name != "Aika" {
				options = append(options, Options{State: names("y"), Inputs: names("u")})
			}
			for _, o := range options {
				_, report := mustRead(t, o, text)
				said := func(w string) bool { return strings.Contains(w, `"`+name+`"`) && strings.Contains(w, "clock") }
				if !slices.ContainsFunc(report.Warnings, said) {
					t.Errorf("%q, with %s and state %q: warnings %q", name, kind, o.State, report.Warnings)
				}
			}
		}
	}
	_, report := mustRead(t, Options{}, logOf(rows, "Time (s),y,Time 2 (s)", ramp(0, 1), position, ramp(0, 0.001)))
	wantWarning(t, report, "disagree")
}
