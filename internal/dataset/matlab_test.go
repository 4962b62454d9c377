package dataset

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"koopd/internal/fault"
)

// reading is a file, and what it must read as.
type reading struct {
	name    string
	file    string
	options Options
	want    content
	// warning is part of a warning, or empty if there must be none.
	warning string
}

func wantReadings(t *testing.T, readings []reading) {
	t.Helper()
	for _, r := range readings {
		t.Run(r.name, func(t *testing.T) {
			got, report := mustRead(t, r.options, r.file)
			wantEqual(t, got, r.want)
			wantWarning(t, report, r.warning)
		})
	}
}

// iddata returns an object with two outputs and an input. Each argument has a cell for each experiment.
func iddata(outputs, inputs, steps, instants matValue) matValue {
	return matObject("iddata", "Domain OutputData OutputName OutputUnit InputData InputName InputUnit Ts SamplingInstants",
		matText("Time"), outputs, matCell(matText("run"), matText("Θ")), matCell(matText("m"), matText("°C")),
		inputs, matCell(matText("")), matCell(matText("V")), steps, instants)
}

func TestIddata(t *testing.T) {
	a, b, u := ticks(60, 1), ripple(60, 2), ripple(60, 3) // a ramp, under a name that proposes another role
	none, step := matCell(matMatrix(), matMatrix()), matScalar(0.05)
	one := iddata(matCell(matMatrix(a, b)), matCell(matMatrix(u)), matCell(step), none)
	short := iddata(matCell(matMatrix(a[:20], b[:20])), matCell(matMatrix(u[:20])), matCell(step), none)
	two := func(second float64) matValue {
		return iddata(matCell(matMatrix(a, b), matMatrix(a[:20], b[:20])), matCell(matMatrix(u), matMatrix(u[:20])), matCell(step, matScalar(second)), none)
	}
	both := content{schemaOf("run Θ", "u1"), episodesOf([][]float64{a, b, u}, [][]float64{a[:20], b[:20], u[:20]}), 0.05}
	instants := iddata(matCell(matMatrix(a, b)), matCell(matMatrix(u)), none, matCell(matMatrix(ticks(60, 0.25))))
	wantReadings(t, []reading{
		{"one experiment", matSave("z", one), Options{}, content{schemaOf("run Θ", "u1"), episodeOf(a, b, u), 0.05}, ""},
		{"one output", matSave("z", one), Options{State: names("y1")}, content{schemaOf("y1", "u1"), episodeOf(a, u), 0.05}, ""},
		{"an output as the input", matSave("z", one), Options{Inputs: names("run")}, content{schemaOf("Θ", "run"), episodeOf(b, a), 0.05}, ""},
		{"no input", matSave("z", one), Options{Inputs: names("none")}, content{schemaOf("run Θ", ""), episodeOf(a, b), 0.05}, ""},
		{"sampling instants", matSave("z", instants), Options{}, content{schemaOf("run Θ", "u1"), episodeOf(a, b, u), 0.25}, ""},
		{"two experiments", matSave("z", two(0.05)), Options{}, both, ""},
		{"two objects", matSave("ze zv", one, short), Options{Variables: names("ze zv")}, both, ""},
		{"beside plain arrays", matSave("z y", one, matMatrix(b)), Options{}, content{schemaOf("y", ""), episodeOf(b), 0}, `left out "z.run" (60)`},
		{"asked for beside them", matSave("z y", one, matMatrix(b)), Options{State: names("run")}, content{schemaOf("run", "u1"), episodeOf(a, u), 0.05}, ""},
		{"the second experiment", matSave("z", two(0.1)), Options{Variables: names("z{2}")}, content{both.Schema, episodeOf(a[:20], b[:20], u[:20]), 0.1}, ""},
	})
	_, report := mustRead(t, Options{}, matSave("z", one))
	wantEqual(t, report.Columns.Units, map[string]string{"run": "m", "Θ": "°C", "u1": "V"})

	_, _, err := read(Options{}, matSave("z", two(0.1)))
	wantFault(t, err, fault.Unusable, `run 2: "z{2}.Ts" gives a time step of 0.1, but the data before has 0.05`)
	got, _ := mustRead(t, Options{Resample: "0.05"}, matSave("z", two(0.1)))
	wantEqual(t, len(got.Values), 3*(60+39))
	_, _, err = read(Options{}, matSave("ze zv", one, short))
	wantFault(t, err, fault.Unusable, `"zv.u1" (20); pass variable`)
	_, _, err = read(Options{}, matSave("z", matObject("iddata", "Domain OutputData", matText("Frequency"), matCell(matMatrix(b)))))
	wantFault(t, err, fault.Unusable, "frequency domain")
}

func TestAScalarGivesTheTimeStep(t *testing.T) {
	y := ripple(60, 1)
	signal := matMatrix(y)
	with := func(dt float64) content { return content{schemaOf("y", ""), episodeOf(y), dt} }
	single := zipFile(0, "y.npy", npyFile("'<f8'", "(60,)", littleEndian(y)), "dt.npy", npyFile("'<f4'", "()", littleEndian(float32(0.05))))
	wantReadings(t, []reading{
		{"Ts", matSave("y Ts", signal, matScalar(0.05)), Options{Variables: names("y")}, with(0.05), ""},
		{"a rate", matSave("y Fs", signal, matScalar(8)), Options{}, with(0.125), ""},
		{"in single precision", single, Options{}, with(0.05), ""},
		{"the nearest", matSave("log Ts", matStruct("y sample_time", signal, matScalar(2)), matScalar(3)), Options{}, with(2), ""},
		{"another struct's", matSave("y pid", signal, matStruct("Ts", matScalar(2))), Options{}, with(0), ""},
		{"unspecified", matSave("y Ts", signal, matScalar(-1)), Options{}, with(0), ""},
		{"times come first", matSave("t y Ts", matMatrix(ticks(60, 0.5)), signal, matScalar(3)), Options{}, with(0.5), ""},
		{"the option comes first", matSave("y Ts", signal, matScalar(3)), Options{DT: 2}, with(2), `dt is 2, but "Ts"`},
		{"two that differ", matSave("y Ts dt", signal, matScalar(3), matScalar(1)), Options{}, with(0), `"Ts" and "dt" give different`},
	})
	p, err := Inspect("", strings.NewReader(single), Options{})
	if err != nil || p.DT != 0.05 {
		t.Errorf("the preview is %v, with error %v", p, err)
	}
}

func TestSimulinkLogs(t *testing.T) {
	time, a, b := ticks(60, 0.25), ripple(60, 1), ripple(60, 2)
	scope := func(field, first, second string) string {
		signals := matStruct("values dimensions "+field, matMatrix(a), matScalar(1), matText(first), matMatrix(b), matScalar(1), matText(second))
		return matSave("scope", matStruct("time signals", matMatrix(time), signals))
	}
	block := func(values matValue) matValue {
		return matStruct("time signals", matMatrix(time), matStruct("values dimensions label", values, matScalar(1), matText("")))
	}
	as := func(state, inputs string) content { return content{schemaOf(state, inputs), episodeOf(a, b), 0.25} }
	const first, second = "signals(1).values", "signals(2).values"
	pages := matNode(6, []int32{2, 1, 60}, matElement(9, littleEndian(interleave(a, b))))
	untimed := matStruct("time signals", matMatrix(), matStruct("values dimensions label", matMatrix(a, b), matScalar(2), matText("a")))
	dspace := matStruct("X Y", matStruct("Name Data Raster", matText("time"), matMatrix(time), matText("")),
		matStruct("Name Data Raster", matText("a"), matMatrix(a), matText(""), matText("b"), matMatrix(b), matText("")))
	toFile := matMatrix(transposed(time, a, b)...)
	wantReadings(t, []reading{
		{"labels", scope("label", "<angle>", "volts"), Options{Inputs: names("volts")}, as("angle", "volts"), ""},
		{"old names", scope("label", "angle", "volts"), Options{State: names(first), Inputs: names(second)}, as(first, second), ""},
		{"an old model", scope("label", "angle", "volts"), Options{Expect: schemaOf(first, second)}, as(first, second), ""},
		{"equal labels", scope("label", "x", "x"), Options{}, as(first+" "+second, ""), ""},
		{"blocks", scope("blockName", "rig/Out1", "rig/Out2"), Options{}, as("Out1 Out2", ""), ""},
		{"To Workspace", matSave("y u", block(matMatrix(a)), block(matMatrix(b))), Options{State: names("y"), Inputs: names("u")}, as("y", "u"), ""},
		{"a matrix signal", matSave("out", block(pages)), Options{}, as("signals.values_1 signals.values_2", ""), ""},
		{"tout beside it", matSave("tout yout", matMatrix(time), untimed), Options{}, as("a_1 a_2", ""), ""},
		{"dSPACE", matSave("rec", dspace), Options{}, as("a b", ""), ""},
		{"To File", level4(0, "ans", 3, interleave(time, a, b)), Options{Inputs: names("x3")}, as("x2", "x3"), "To File"},
		{"To File with labels", matSave("ans labels", toFile, matCell(matText("angle"), matText("volts"))), Options{}, as("angle volts", ""), "To File"},
	})

	// The first snapshot of a field may rise too.
	got, _ := mustRead(t, Options{}, matSave("field", matMatrix(transposed(time, time, time)...)))
	wantEqual(t, len(got.Values)/got.Schema.Width(), 3)
}

func TestVersion4(t *testing.T) {
	time, y := ticks(60, 0.25), ripple(60, 1)
	counts, asDoubles := make([]int32, 60), make([]float64, 60)
	for i := range counts {
		counts[i] = int32(1000 * y[i])
		asDoubles[i] = float64(counts[i])
	}
	want := content{schemaOf("y", "u"), episodeOf(y, asDoubles), 0.25}
	for _, machine := range []int32{0, 1000} {
		file := level4(machine, "t", 1, time) + level4(machine+51, "note", 1, []byte("ok")) + level4(machine+20, "u", 60, counts) + level4(machine, "y", 60, y)
		wantReadings(t, []reading{{fmt.Sprint("machine ", machine), file, Options{Inputs: names("u")}, want, ""}})
		_, _, err := read(Options{}, file[:len(file)-3])
		wantFault(t, err, fault.Malformed, "cut short")
	}
}

var modelicaVariables = []modelicaVariable{
	{"Time", "Time [s]", 0, 1}, {"body.flange.phi", "", 2, 2}, {"body.phi", "Angle [rad|deg]", 2, 2}, {"body.der(phi)", "", 2, 3}, {"body.w", "Speed [rad/s]", 2, 3},
	{"body.der(w)", "", 2, 4}, {"motor.tau", "", 2, 5}, {"body.flange.tau", "", 2, -5}, {"clock.y", "", 2, 1}, {"body.J", "Inertia", 1, 2},
}

func TestModelicaResults(t *testing.T) {
	time, phi, w, tau := ticks(60, 0.25), ripple(60, 1), ripple(60, 2), ripple(60, 3)
	negated, inertia := make([]float64, 60), slices.Repeat([]float64{7}, 60)
	for i := range tau {
		negated[i] = -tau[i]
	}
	// The input steps at a point of the grid, something happens between two, and the last row is written twice.
	withEvents := func(values []float64, before, between float64) []float64 {
		return slices.Concat(values[:10], []float64{before}, values[10:31], []float64{between, between}, values[31:], values[59:])
	}
	for _, layout := range []string{"binTrans", "binNormal"} {
		plain := modelicaResult(layout, modelicaVariables, []float64{0, 7}, time, phi, w, ripple(60, 4), tau)
		events := modelicaResult(layout, modelicaVariables, []float64{0, 7},
			withEvents(time, time[10], 7.6), withEvents(phi, phi[10], 0), withEvents(w, w[10], 0), withEvents(w, 0, 0), withEvents(tau, tau[9], 0))
		driven := content{schemaOf("body.phi body.w", "motor.tau"), episodeOf(phi, w, tau), 0.25}
		wantReadings(t, []reading{
			{layout, plain, Options{Inputs: names("motor.tau")}, driven, ""},
			{"no inputs", plain, Options{}, content{schemaOf("body.phi body.w motor.tau", ""), driven.Chunk, 0.25}, "pass state=body.phi,body.w"},
			{"aliases and a parameter", plain, Options{State: names("body.flange.phi"), Inputs: names("body.flange.tau body.J")},
				content{schemaOf("body.flange.phi", "body.flange.tau body.J"), episodeOf(phi, negated, inertia), 0.25}, ""},
			{"a component", plain, Options{Variables: names("motor")}, content{schemaOf("motor.tau", ""), episodeOf(tau), 0.25}, ""},
			{"events", events, Options{Inputs: names("motor.tau")}, driven, "left out 1 event between"},
		})
		_, report := mustRead(t, Options{}, plain)
		wantEqual(t, report.Columns.Units, map[string]string{"Time": "s", "body.phi": "rad", "body.w": "rad/s"})
		_, _, err := read(Options{}, plain[:len(plain)-3])
		wantFault(t, err, fault.Malformed, "cut short")
	}
}

func TestModelicaNamesDifferByLetterCase(t *testing.T) {
	volume, speed := ripple(60, 1), ripple(60, 2)
	file := modelicaResult("binTrans", []modelicaVariable{{"time", "", 0, 1}, {"V", "", 2, 2}, {"v", "", 2, 3}}, []float64{0}, ticks(60, 2), volume, speed)
	got, _ := mustRead(t, Options{Inputs: names("v")}, file)
	wantEqual(t, got, content{schemaOf("V", "v"), episodeOf(volume, speed), 2})
}

// Dymola's times are in single precision, and a sampled controller makes an event of each.
func TestModelicaResultWithAnEventAtEverySample(t *testing.T) {
	var time, x []float32
	var want []float64
	for i, v := range ripple(3000, 1) {
		time, x = append(time, float32(i)/100, float32(i)/100), append(x, 0, float32(v))
		want = append(want, float64(float32(v)))
	}
	got, report := mustRead(t, Options{}, modelicaResult("binTrans", []modelicaVariable{{"time", "", 2, 1}, {"x", "", 2, 2}}, []float32{0}, time, x))
	wantEqual(t, got, content{schemaOf("x", ""), episodeOf(want), 0.01})
	wantWarning(t, report, "")
}

// octaveText is laid out as GNU Octave's save does it.
var octaveText = lines(`# Created by Octave 9.2.0, Mon Jan 01 12:00:00 2024 UTC <user@host>` +
	`|# name: f|# type: function handle|@<anonymous>|@(x) k * x|# length: 1|# name: k|# type: matrix|# rows: 1|# columns: 3| 7 7 7||` +
	`|# name: note|# type: string|# elements: 1|# length: 11|a|# name: b||` +
	`|# name: t|# type: double_range|# base, limit, increment|0 0.30000000000000004 0.1||` +
	`|# name: runs|# type: struct|# ndims: 2| 1 2|# length: 1|# name: x|# type: cell|# rows: 1|# columns: 2` +
	`|# name: <cell-element>|# type: matrix|# rows: 4|# columns: 2| 3 1| -1 5| 4 9| 1 -2||` +
	`|# name: <cell-element>|# type: int16 matrix|# ndims: 2| 4 2| 6| -5| 3| 5| 8| -9| 7| 9||`)

func TestOctaveText(t *testing.T) {
	want := content{schemaOf("runs.x_1 runs.x_2", ""), Chunk{[]float64{3, 1, -1, 5, 4, 9, 1, -2, 6, 8, -5, -9, 3, 7, 5, 9}, []int{0, 4}}, 0.1}
	vectors := lines("# name: u|# type: matrix|# rows: 3|# columns: 1| 3| -1| 4|||# name: y|# type: global matrix|# rows: 1|# columns: 3| 1 5 NA||")
	wantReadings(t, []reading{
		{"a struct array", octaveText, Options{}, want, ""},
		{"vectors, on Windows", replace(vectors, "\n", "\r\n"), Options{}, content{schemaOf("u y", ""), Chunk{[]float64{3, 1, -1, 5}, []int{0}}, 0}, "a missing value"},
	})
	_, _, err := read(Options{}, strings.TrimSpace(octaveText))
	wantFault(t, err, fault.Malformed, `Octave's text format is cut short or damaged at "runs"`)
}

func TestTwoExperimentsSideBySide(t *testing.T) {
	u, y := matMatrix(ripple(60, 1)), matMatrix(ripple(60, 2))
	for variables, want := range map[string]string{
		"uEst yEst uVal yVal": `"uVal", "yVal" may be a second experiment`, "u_train y_train u_test y_test": "pass variable=u_train,y_train",
		"u y val_u val_y": "pass variable=u,y", "ue ye uv yv": "pass variable=ue,ye", "u y interval v": "",
	} {
		_, report := mustRead(t, Options{}, matSave(variables, u, y, u, y))
		wantWarning(t, report, want)
	}
	// Naming the state chooses among arrays of several lengths.
	file := matSave("t uEst yEst uVal yVal", matMatrix(ticks(60, 2)), u, y, matMatrix(ripple(80, 3)), matMatrix(ripple(80, 4)))
	wantReadings(t, []reading{
		{"named", file, Options{State: names("yEst"), Inputs: names("uEst")}, content{schemaOf("yEst", "uEst"), episodeOf(ripple(60, 2), ripple(60, 1)), 2}, ""},
	})
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for class, want := range map[string]string{
		"timeseries": "y = x.Data", "table": "table2struct", "timetable": "writetimetable", "Simulink.SimulationData.Dataset": "Structure With Time",
		"Simulink.SimulationOutput": "x.tout", "iddata": "x.OutputData", "ss": "plain arrays",
	} {
		_, _, err := read(Options{}, matSave("log", matOpaque(class)))
		wantFault(t, err, fault.Unusable, want)
		_, report := mustRead(t, Options{}, matSave("log", matStruct("y other", matMatrix(ripple(60, 1)), matOpaque(class))))
		wantWarning(t, report, fmt.Sprintf(`left out "log.other" (an object x of the class %q`, class))
	}
	for file, want := range map[string]string{
		fmt.Sprintf("%-124s\x00\x02IM", "MATLAB 7.0 MAT-file"): "'-v7'", "Octave-1-L\x00\x01": "save -v7",
		"\xff\xfe" + strings.Join(strings.Split(octaveText, ""), "\x00"): "not as Octave wrote it", lines("#1|char Aclass(3,11)|Atrajectory"): "Dymola's text format",
	} {
		_, _, err := read(Options{}, file)
		wantFault(t, err, fault.Malformed, want)
	}
}

func TestALargeVariableThatIsNotUsedCountsAgainstNoLimit(t *testing.T) {
	const limit, samples, width = 1 << 20, 60, 10_000
	y, zeros := ripple(samples, 1), make([]float64, samples*width)
	large := matNode(6, []int32{samples, width}, matElement(9, littleEndian(zeros)))
	variables, trajectories := []modelicaVariable{{"time", "", 0, 1}, {"y", "", 2, 2}}, slices.Repeat([][]float64{y}, width)
	trajectories[0] = ticks(samples, 1)
	for name, c := range map[string]struct{ file, variable string }{
		"compressed":  {matSave("frames y", large, matMatrix(y)), "y"},
		"plain":       {matFile(false, large("frames")+matMatrix(y)("y")), "y"},
		"in a struct": {matSave("log", matStruct("frames y", large, matMatrix(y))), "log.y"},
		"version 4":   {level4(0, "frames", samples, zeros) + level4(0, "y", samples, y), "y"},
		"Modelica":    {modelicaResult("binTrans", variables, []float64{0}, trajectories...), "y"},
	} {
		for _, o := range []Options{{Variables: names(c.variable)}, {State: names("y")}} {
			reserved := int64(0)
			o.MaxHeld, o.Reserve = limit, func(bytes int64) error { reserved += bytes; return nil }
			got, _ := mustRead(t, o, c.file)
			wantEqual(t, got.Chunk, episodeOf(y))
			if reserved > limit {
				t.Errorf("%s: reserved %d bytes", name, reserved)
			}
		}
	}
	// Passing over it still takes work, if it is compressed together with what is used.
	_, _, err := read(Options{Variables: names("log.y"), MaxBytes: limit}, matSave("log", matStruct("frames y", large, matMatrix(y))))
	wantFault(t, err, fault.TooLarge, "-max-body")
}

func TestAStructArrayOfSamples(t *testing.T) {
	a, b := ripple(60, 1), ripple(60, 2)
	var fields []matValue
	for i := range a {
		fields = append(fields, matScalar(float64(i)/4), matMatrix([]float64{a[i], b[i]}))
	}
	want := content{schemaOf("q_1 q_2", ""), episodeOf(a, b), 0.25}
	wantReadings(t, []reading{{"short vectors", matSave("log", matStruct("t q", fields...)), Options{}, want, ""}})
}

func TestDamageInsideACompressedVariableIsFound(t *testing.T) {
	file := []byte(matSave("y", matMatrix([]float64{1, math.Pi, 2})))
	file[len(file)-1]++
	_, _, err := read(Options{}, string(file))
	wantFault(t, err, fault.Malformed, "checksum")
}

func FuzzMATLAB(f *testing.F) {
	for _, file := range matlabFiles() {
		f.Add(file, uint8(0))
		f.Add(file, uint8(len(someOptions)-1))
	}
	f.Fuzz(checkAnyTable)
}

// matlabFiles are small files of each kind, for the tests that damage them.
func matlabFiles() map[string]string {
	time, y := ticks(14, 0.5), ripple(14, 1)
	signal, none := matMatrix(y), matCell(matMatrix(), matMatrix())
	two := matCell(matMatrix(y, y), matMatrix(y, y))
	return map[string]string{
		"iddata":    matFile(false, iddata(two, matCell(signal, signal), matCell(matScalar(1), matScalar(1)), none)("z")),
		"Simulink":  matFile(false, matStruct("time signals", matMatrix(time), matStruct("values label", signal, matText("x"), signal, matText("u")))("s")),
		"runs":      matFile(false, matStruct("x u Ts", signal, matMatrix(y[1:]), matScalar(1), signal, signal, matOpaque("table"))("r")),
		"To File":   level4(0, "ans", 2, interleave(time, y)),
		"binTrans":  modelicaResult("binTrans", modelicaVariables, []float64{0, 7}, time, y, y, y, y),
		"binNormal": modelicaResult("binNormal", modelicaVariables[:2], []float64{0}, time, y),
		"Octave":    octaveText,
		"cube":      npyFile("'<f8'", "(2, 7, 1)", littleEndian(y)),
	}
}
