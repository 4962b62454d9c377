package dataset

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"koopd/internal/dataset/roles"
	"koopd/internal/fault"
	"koopd/internal/sharedtest"
)

func TestValuesDecideRoles(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	jittery := number(func(i float64) float64 { return math.Round(5e4 + 100*i + 30*rng.Float64()) })
	coarse := number(func(i float64) float64 { return math.Round(3 * math.Sin(i/9)) })
	warming := number(func(i float64) float64 { return 80 - 60*math.Exp(-i/50) })
	rows := number(func(i float64) float64 { return i })
	x, v := restarting(position, 50), restarting(velocity, 50)
	for name, c := range map[string]struct {
		text, state, time, episode string
		pairs                      int
		warning                    string
	}{
		"a jittery clock":           {logOf(100, "TimeUS,x", jittery, position), "x", "TimeUS", "", 99, "irregular"},
		"a first clock of any name": {logOf(100, "Aika,x", jittery, position), "x", "Aika", "", 99, `"Aika" was taken as the time`},
		"a later clock of any name": {logOf(100, "x,Aika", position, jittery), "x Aika", "", "", 99, "pass it as time"},
		"a speed named Tempo":       {logOf(100, "Tempo,x", warming, position), "Tempo x", "", "", 99, ""},
		"a wave named t":            {logOf(100, "t,x", velocity, position), "t x", "", "", 99, `"t" is named like the time`},
		"a rise named Zeit":         {logOf(100, "t,Zeit,x", tenths, warming, position), "Zeit x", "t", "", 99, `"Zeit" was taken as a state, but rises like a clock`},
		"a current named Id":        {logOf(100, "t,Id,x", tenths, coarse, position), "Id x", "t", "", 99, ""},
		"a current named index":     {logOf(100, "t,index,x", tenths, coarse, position), "index x", "t", "", 99, ""},
		"an index of any name":      {logOf(100, "t,Lfd,x", tenths, rows, position), "x", "t", "", 99, `"Lfd" was left out as an index`},
		"a ramp with a unit":        {logOf(100, "x,v (m/s)", position, tenths), "x v_(m/s)", "", "", 99, "rises in even steps"},
		"a turning shaft":           {logOf(100, "shaft,x", restarting(tenths, 30), position), "shaft x", "", "", 99, "rises in even steps"},
		"clocks that agree":         {logOf(100, "t,time_ms,x", tenths, number(func(i float64) float64 { return 7 + 100*i }), position), "x", "t", "", 99, ""},
		"clocks that disagree":      {logOf(100, "t,time_ms,x", tenths, number(func(i float64) float64 { return 125 * i }), position), "x", "t", "", 99, `the clocks "t" and "time_ms" disagree`},
		"a second clock":            {logOf(100, "t,Empfang,x", tenths, jittery, position), "Empfang x", "t", "", 99, "another clock, pass state without it"},
		"a steady rise named Tempo": {logOf(100, "t,Tempo,x", tenths, number(func(i float64) float64 { return 0.37 * i }), position), "Tempo x", "t", "", 99, "rises in even steps"},
		"a falling clock":           {logOf(100, "x,Aika", position, number(func(i float64) float64 { return 10 - i/10 })), "x Aika", "", "", 99, "falls in even steps; if it is the time, pass it as time"},
		"a steady fall":             {logOf(100, "x,v", position, number(func(i float64) float64 { return 2 - i/10 })), "x v", "", "", 99, "falls in even steps"},
		"a parameter of each run":   {logOf(200, "gain,x,v", each(50, "0.5 1.5 2.5 9"), x, v), "gain x v", "", "", 199, "if it numbers the runs, pass it as episode"},
		"comments between runs":     {logOf(50, "x,v", x, v) + logOf(20, "# again", x, v) + "# a pause\n" + x(20) + "," + v(20), "x v", "", "", 69, "in 1 place (first at line 52)"},
		"a derivative":              {logOf(100, "t,x,x'", tenths, position, velocity), "x x'", "t", "", 99, ""},
		"a successor":               {logOf(100, "t,x,x'", tenths, position, func(i int) string { return position(i + 1) }), "x", "", "", 100, "read as a pair"},
		"text where x jumps":        {logOf(200, "Lauf,x,v", each(50, "a b a c"), x, v), "x v", "", "Lauf", 196, ""},
		"numbers where t does":      {logOf(200, "Lauf,t,x", each(50, "3 5 6 9"), restarting(tenths, 50), position), "x", "t", "Lauf", 196, `"Lauf" was taken as the episode`},
		"text past the head":        {logOf(4000, "Lauf,x,v", each(2000, "a b"), restarting(position, 2000), restarting(velocity, 2000)), "x v", "", "Lauf", 3998, ""},
		"numbers past the head":     {logOf(4000, "Lauf,x,v", each(2000, "1 2"), restarting(position, 2000), restarting(velocity, 2000)), "Lauf x v", "", "", 3999, "line 2002); if it numbers the runs"},
		"a mode":                    {logOf(200, "mode,x,v", each(50, "heat cool"), position, velocity), "x v", "", "", 199, `text that changes now and then: "mode"`},
		"a switch":                  {logOf(200, "x,pump", position, each(7, "ON OFF")), "x", "", "", 199, "pass inputs=pump"},
		"signals in turns":          {logOf(200, "t,what,y", tenths, each(1, "a b"), func(i int) string { return []signal{position, warming}[i%2](i) }), "y", "t", "", 199, `"what" take turns`},
		"signals in stacks":         {logOf(100, "t,what,y", restarting(tenths, 50), each(50, "a b"), x), "y", "t", "what", 98, "(the second begins at line 52); if they are different signals"},
		"titles between runs":       {"t,x\nRun 1\n" + logOf(9, "#", tenths, position) + "\nRun 2, at 25 °C, dry\n" + logOf(9, "#", tenths, position), "x", "t", "", 16, "title between runs in 1 place (first at line 14)"},
		"dates without a year":      {logOf(48, "Date/Time,x", func(i int) string { return fmt.Sprintf(" 03/%02d  %02d:00:00", 1+i/24, 1+i%24) }, position), "x", "Date/Time", "", 47, ""},
		"frames and their parts":    {logOf(100, "Frame,Sub Frame,x", func(i int) string { return fmt.Sprint(i / 4) }, each(1, "0 1 2 3"), position), "x", "Frame + Sub Frame", "", 99, ""},
		"a sensor that is absent":   {logOf(100, "t,x", tenths, func(i int) string { return map[bool]string{true: "unavailable", false: position(i)}[i == 9] }), "x", "t", "", 97, "line 11"},
	} {
		t.Run(name, func(t *testing.T) {
			got, report := mustRead(t, Options{}, c.text)
			wantEqual(t, replace(strings.Join(got.Schema.State, "|"), " ", "_", "|", " "), c.state)
			wantEqual(t, [2]string{report.Columns.Time, report.Columns.Episode}, [2]string{c.time, c.episode})
			wantEqual(t, report.Rows-report.Episodes, c.pairs)
			wantWarning(t, report, c.warning)
		})
	}
}

func TestNoNameRemovesAMeasurementInSilence(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	known := append(roles.UsualNames(), "T", "Time (s)", "time_ms", "header.stamp", "traj_id", "Run No.", "#", "x'", "x_next", "next_x", "x+")
	for _, name := range known {
		rows := pick(rng, 30, 120, 120, 1500)
		signals := measurements(rng, rows)
		for _, kind := range slices.Sorted(maps.Keys(signals)) {
			if rows > 1000 && rng.IntN(4) > 0 {
				continue
			}
			text := logOf(rows, "x,"+name, position, signals[kind])
			if clock := pick(rng, "", "time", "step"); clock != "" && !strings.EqualFold(clock, name) {
				text = logOf(rows, clock+",x,"+name, number(func(i float64) float64 { return i }), position, signals[kind])
			}
			got, report, err := read(Options{}, text)
			said := strings.Contains(fmt.Sprint(report.Warnings, err), `"`+name+`"`)
			if !slices.Contains(got.Schema.State, name) && !said && changes(signals[kind], rows) {
				t.Errorf("%s of %d rows, under %q, was lost in silence: %+v, %v", kind, rows, strings.SplitN(text, "\n", 2)[0], report.Columns, err)
			}
		}
	}
}

func changes(s signal, rows int) bool {
	for i := range rows {
		if s(i) != s(0) {
			return true
		}
	}
	return false
}

func TestOrdinarySignalsRaiseNoAlarm(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 12 {
		rows := pick(rng, 40, 300, 3000)
		signals := measurements(rng, rows)
		for _, kind := range slices.Sorted(maps.Keys(signals)) {
			for _, text := range []string{logOf(rows, "t,x,y", tenths, position, signals[kind]), logOf(rows, "y,x", signals[kind], position)} {
				if got, report := mustRead(t, Options{}, text); len(report.Warnings) > 0 || len(got.Schema.State) != 2 || report.Episodes != 1 {
					t.Errorf("%s of %d rows: states %v, %d episodes, warnings %q", kind, rows, got.Schema.State, report.Episodes, report.Warnings)
				}
			}
		}
	}
}

func TestBenchmarksRaiseNoAlarm(t *testing.T) {
	readme := sharedtest.Data(t, "../benchmarks/README.md")
	files, _ := filepath.Glob(filepath.Join(filepath.Dir(readme), "*.csv"))
	if len(files) == 0 {
		t.Fatal("there are no benchmarks beside", readme)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		header, _, _ := strings.Cut(string(text), "\n")
		got, report := mustRead(t, Options{Inputs: regexp.MustCompile(`u\d`).FindAllString(header, -1)}, string(text))
		wantEqual(t, got.Schema.State, regexp.MustCompile(`y\d`).FindAllString(header, -1))
		wantEqual(t, report.Rows, strings.Count(string(text), "\n")-1)
		wantWarning(t, report, "")
	}
}

func TestOddRowsAreWarnedOf(t *testing.T) {
	except := func(s signal, cell string, rows ...int) signal {
		return func(i int) string {
			if slices.Contains(rows, i) {
				return cell
			}
			return s(i)
		}
	}
	room := number(func(i float64) float64 { return 21 + math.Sin(i/40) })
	for want, text := range map[string]string{
		`"x" has the wild value -999 at line 90002`:      logOf(100_000, "x", except(room, "-999", 90_000, 90_001)),
		`"x" has the wild value 0 at line 2,`:            logOf(300, "x", except(room, "0", 0)),
		"pass missing=9.9e+37":                           logOf(300, "x", except(except(position, "9.9e37", 7), "9.91e36", 70)),
		`"a" jumps by about 2π in 3 places (first at l`:  logOf(100, "a", number(func(i float64) float64 { return math.Remainder(i/5+math.Sin(i/7), 2*math.Pi) })),
		"pass angles=heading":                            logOf(100, "t,heading", tenths, number(func(i float64) float64 { return math.Mod(math.Round(340+i/3+9*math.Sin(i/9)), 360) })),
		`"x" repeats each value for about 8 rows (from`:  logOf(200, "t,x,v", tenths, func(i int) string { return position(i / 8 * 8) }, velocity),
		"a moment later, in every column, in 1 place (f": logOf(50, "t,x", tenths, position) + "4.901," + position(49) + "\n5," + position(50) + "\n",
		"in 50 places (first at line 3)":                 logOf(100, "t,x", number(func(i float64) float64 { return math.Floor(i/2) + math.Mod(i, 2)/1000 }), func(i int) string { return position(i / 2) }),
		"pass dt=5 for that, or dt=300 to confirm":       timed("00:50|00:55|01:00|01:05"),
		`record 1001 has a number for "y"`:               repeat(1001, func(i int) string { return `{"x": ` + position(i) + strings.Repeat(`, "y": 1`, i/1000) + "}" }),
	} {
		_, report := mustRead(t, Options{}, text)
		wantWarning(t, report, want)
		if p, err := Inspect("", strings.NewReader(text), Options{}); err != nil || len(p.Warnings) == 0 && report.Rows < 1000 {
			t.Errorf("a preview has no warning like %q: %v", want, err)
		}
	}
}

func TestUnitsMustAgree(t *testing.T) {
	in := func(units string) string { return logOf(5, "t,x\n"+units, tenths, position) }
	_, fitted := mustRead(t, Options{}, in("s,m"), in("[sec],[metre]"), in("#"))
	wantEqual(t, fitted.Columns.Units, map[string]string{"t": "s", "x": "m"})
	for want, second := range map[string]string{
		`column "x" is in "mm", but in "m" in the first file`: in("s,mm"),
		`column "t" is in "ms"`:                               in("ms,m"),
		`column "x" is in "cm"`:                               lines("t,x|0,1 cm|0.1,2 cm|0.2,1 cm"),
		`column "x [km]" is in "km"`:                          lines("t,x [km]|0,1|0.1,2"),
	} {
		_, _, err := read(Options{}, in("s,m"), second)
		wantFault(t, err, fault.Unusable, want)
	}
	_, _, err := read(Options{Expect: Schema{State: names("x")}, Fitted: &fitted}, in("s,mm"))
	wantFault(t, err, fault.Unusable, "in the model's data")
	_, _, err = read(Options{}, lines("x|1 V|2 V|3 V|4 mV"))
	wantFault(t, err, fault.Unusable, `line 5, column "x": "4 mV" is not in "V"`)
}

func TestHeadersAndVectors(t *testing.T) {
	const rows = "0,1.5,7,-2,3\n0.5,2.5,4,6,1\n1,0.5,9,1,8\n"
	for _, c := range []struct {
		text  string
		o     Options
		state string
	}{
		{",A,,B,\nt,X,Y,X,Y\ns,mm,mm,mm,mm\n" + rows, Options{}, "A X|A Y|B X|B Y"},
		{"Name,cart,cart,cart,cart\n,Pos,Pos,Vel,Vel\nt,X,Y,X,Y\n" + rows, Options{}, "Pos X|Pos Y|Vel X|Vel Y"},
		{"t,pos,pos,vel,vel\n,x,y,x,y\n" + rows, Options{}, "pos x|pos y|vel x|vel y"},
		{"t,pos,,vel,\n,x,y,x,y\n" + rows, Options{}, "pos x|pos y|vel x|vel y"},
		{"t,p,p,q,r\ns,bar,psi,V,V\n" + rows, Options{}, "p bar|p psi|q|r"},
		{"t,a,b,c,d\nt,e,f,g,h\n" + rows, Options{Header: Range{First: 1, Last: 1}}, "a|b|c|d"},
		{"Log\n\n,Left,,Right,\nt,hip,knee,toe,heel\ns,deg,deg,deg,deg\n" + rows, Options{Header: Range{First: 3, Last: 5}}, "Left hip|Left knee|Right toe|Right heel"},
		{"t,400,500,600,700\n" + rows, Options{Header: Range{First: 1, Last: 1}}, "400|500|600|700"},
		{lines(`t,q,w|0,"[1.5, 7]",[-2 3]|0.5,"[2.5, 4]",[6. 1.]|1,"[0.5,9]",[1 8]`), Options{}, "q_1|q_2|w_1|w_2"},
		{lines("t,q|0,[[1.5, 7], [-2, 3]]|0.5,[[2.5, 4], [6, 1]]|1,[[0.5, 9], [1, 8]]"), Options{State: names("q")}, "q_1|q_2|q_3|q_4"},
		{lines("# Time p U|0 1.5 (7 -2 3)|0.5 2.5 (4 6 1)|1 0.5 (9 1 8)"), Options{}, "p|U_1|U_2|U_3"},
		{lines("0 (1.5 7 -2 3)|0.5 (2.5 4 6 1)|1 (0.5 9 1 8)"), Options{Columns: names("t a b c d")}, "a|b|c|d"},
		{lines(`{"t": 0, "q": [1.5, 7], "m": {"a": -2, "b": 3}}|{"t": 0.5, "q": [2.5, 4], "m": {"a": 6, "b": 1}}|{"t": 1, "q": [0.5, 9], "m": {"b": 8, "a": 1}}`), Options{}, "q_1|q_2|m.a|m.b"},
		{lines("t,0,0.5,1|a,1.5,2.5,0.5|b,7,4,9|c,-2,6,1|d,3,1,8"), Options{Snapshots: "columns"}, "a|b|c|d"},
	} {
		got, _, err := read(c.o, c.text)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		wantEqual(t, got, content{Schema{State: strings.Split(c.state, "|")}, Chunk{[]float64{1.5, 7, -2, 3, 2.5, 4, 6, 1, 0.5, 9, 1, 8}, []int{0}}, 0.5})
	}
	_, _, err := read(Options{}, lines("t,q|0,[1 2]|1,[3 4]|2,[5]"))
	wantFault(t, err, fault.Malformed, `line 4: "[5]" is not a vector of 2 numbers`)
	_, _, err = read(Options{Header: Range{First: 9, Last: 9}}, clean)
	wantFault(t, err, fault.Unusable, "header: found no rows of numbers below line 9")
}

func TestNoiseSeldomPassesForAnAngle(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	noise := number(func(float64) float64 { return rng.NormFloat64() })
	for range 600 {
		_, report := mustRead(t, Options{Inputs: names("u")}, logOf(40, "x,u", position, noise))
		wantWarning(t, report, "")
	}
}

func TestASwitchedSignalIsNotWild(t *testing.T) {
	// switched has one level in the first of every 50 rows, and a ripple about another in the rest.
	switched := func(rows int, exact, rippling float64) signal {
		return number(func(i float64) float64 {
			if int(i)%50 < rows {
				return exact
			}
			return rippling + math.Sin(i*i)/500
		})
	}
	input := Options{Inputs: names("i")}
	for name, c := range map[string]struct {
		current signal
		o       Options
		warning string
	}{
		"an input that is briefly off": {switched(1, 0, 3), input, ""},
		"an input that is briefly on":  {switched(2, 24, 0), input, ""},
		"a state that is often off":    {switched(20, 0, 3), Options{}, ""},
		"a state that drops out":       {switched(1, 0, 3), Options{}, "wild value 0"},
		"an input's error code":        {switched(20, 9999, 3), input, "wild value 9999"},
		"a state's error code":         {switched(20, -1, 3), Options{}, "wild value -1"},
	} {
		t.Run(name, func(t *testing.T) {
			_, report := mustRead(t, c.o, logOf(400, "t,x,i", tenths, position, c.current))
			wantWarning(t, report, c.warning)
		})
	}
}

func TestDurationsAreMeasurementsOnRequest(t *testing.T) {
	text := lines("t,x,lap|0,1,00:01:30|1,3,00:01:10|2,2,00:01:45|3,5,00:01:15|4,4,00:01:20")
	_, report := mustRead(t, Options{}, text)
	wantWarning(t, report, `durations or times of day: "lap"`)
	got, _ := mustRead(t, Options{State: names("lap")}, text)
	wantEqual(t, got.Values, []float64{90, 70, 105, 75, 80})
}

func TestJSONAfterACommentIsNoTable(t *testing.T) {
	const document = `{"trajectories": [{"x": [[1, 2], [3, 4], [5, 6]]}]}` + "\n"
	for _, text := range []string{
		"// a cart\n" + document,
		"# one\r\n# two\r\n\r\n" + document + "# the end",
		"/* " + strings.Repeat("long\n", 500) + "*/ " + document,
		"```json\n" + document + "```\n",
		"Cart test\n" + document,
		"// a cart\n" + strings.NewReplacer(", ", ",\n", "[", "[\n", `{"`, "{\n// key\n\"").Replace(document),
		lines(`# records|{"x": 1, "v": 2}|{"x": 3, "v": 4}`),
		lines(`// records|[|{"x": 1, "v": 2},|{"x": 3, "v": 4}|]`),
	} {
		_, _, err := read(Options{}, text)
		wantFault(t, err, fault.Malformed, "JSON with a comment")
	}
	for _, above := range []string{`# {"rate": 10}`, "# settings\n" + `{"rate": "fast"}`} {
		got, _ := mustRead(t, Options{}, above+lines("|x,v|1,2|3,4"))
		wantEqual(t, got.Values, []float64{1, 2, 3, 4})
	}
}
