package web_test

import (
	"archive/zip"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"koopd/internal/model"
	"koopd/internal/sharedtest"
)

var numberPattern = regexp.MustCompile(`(?:^|[\s\x{a0}])(−?\d[\d.]*(?:e−?\d+)?)`)

// expectFigures holds the numbers of a text to values, to the digits that are shown. A nil value must not be there.
func (v *visit) expectFigures(text string, values ...*float64) {
	v.t.Helper()
	values = slices.DeleteFunc(values, func(value *float64) bool { return value == nil })
	found := numberPattern.FindAllStringSubmatch(text, -1)
	if len(found) != len(values) {
		v.t.Fatalf("%q has %d numbers, want %d", text, len(found), len(values))
	}
	for i, match := range found {
		got, err := strconv.ParseFloat(strings.ReplaceAll(match[1], "−", "-"), 64)
		v.check(err)
		share := 0.005
		if strings.Contains(text, "±\u00a0"+match[1]) { // an error has two digits
			share = 0.05
		}
		if want := *values[i]; math.Abs(got-want) > share*math.Abs(want) {
			v.t.Errorf("%q has %g, want %g", text, got, want)
		}
	}
}

// expectSummary holds the plots, their captions and the table of gains to the API's replies.
func (v *visit) expectSummary(name string) (model.HoldoutReport, model.Gains) {
	v.t.Helper()
	holdout := decode[model.HoldoutReport](v, v.request(http.MethodGet, "/models/"+name+"/holdout", ""))
	for j, output := range holdout.Outputs {
		var at, measured, predicted, linear []float64
		steps := 0
		for _, run := range holdout.Runs {
			for k := range run.Measured {
				at = append(at, float64(steps+k)*holdout.DT)
			}
			steps += len(run.Measured) - 1
			measured = append(measured, column(run.Measured, j)...)
			predicted = append(predicted, column(run.Predicted, j)...)
			linear = append(linear, column(run.Linear, j)...)
		}
		plot := fmt.Sprintf(".plot.signal:nth-child(%d)", j+1)
		v.await(plot+" .title", output.Name)
		v.expectPoints(plot, lineOf("measured"), at, measured)
		v.expectPoints(plot, lineOf("predicted"), at, predicted)
		v.expectPoints(plot, lineOf("linear"), at, linear)
		v.expectFigures(v.texts(plot + " .own")[0], output.Fit, output.RMSE)
		v.expectFigures(v.texts(plot + " .rival")[0], output.LinearFit, output.LinearRMSE)
	}

	gains := decode[model.Gains](v, v.request(http.MethodGet, "/models/"+name+"/gains", ""))
	expect(v, "the rows of gains", len(v.texts("[aria-label=Gains] tbody tr")), len(gains.Channels))
	for i, c := range gains.Channels {
		cells := v.texts(fmt.Sprintf("[aria-label=Gains] tr:nth-child(%d) td", i+1))
		expect(v, "a channel", cells[:2], []string{c.State, c.Input})
		v.expectFigures(strings.Join(cells[2:], " "), c.Gain, c.GainError, c.TimeConstant, c.DeadTime)
	}
	return holdout, gains
}

func TestFromTCLabToAPlanAndToCode(t *testing.T) {
	if testing.Short() {
		t.Skip("this fit searches the delays")
	}
	v := newVisit(t, "")
	log, err := os.ReadFile(sharedtest.Data(t, "tclab_1.csv"))
	v.check(err)
	v.open("")
	v.upload(string(log), "tclab.csv")
	v.enter(`[aria-label="Role of Q1"]`, "input")
	v.enter(`[aria-label="Role of Q2"]`, "input")
	v.await("pre", "inputs=Q1,Q2&name=tclab&delays=auto&max_delays=50&feedthrough=auto")
	v.press("main form", "Fit")
	v.awaitPlots("gains")

	holdout, gains := v.expectSummary("tclab")
	expect(v, "whether the heater has a time constant", gains.Channels[0].TimeConstant != nil, true)
	expect(v, "the plotted outputs", v.texts(".caption .title"), []string{"T1", "T2"})
	info := v.describe("tclab")
	for _, warning := range slices.Concat(info.Warnings, holdout.Warnings, gains.Warnings) {
		expect(v, "how often the page says "+warning, strings.Count(v.texts("main")[0], warning), 1)
	}
	expect(v, "whether the log has a warning", len(info.Warnings) > 0, true)
	expect(v, "folded notes", v.texts("details:not([open]) .note"), []string{info.Validation.Note})

	v.press(".tabs", "Control")
	v.awaitPlots("control")
	plan := decode[struct {
		Status string      `json:"status"`
		States [][]float64 `json:"states"`
	}](v, v.runCommand())
	expect(v, "the plan", plan.Status, "optimal")
	at := make([]float64, len(plan.States))
	for k := range at {
		at[k] = float64(k) * info.DT
	}
	v.expectPoints(firstSignal, lineOf("plan"), at, column(plan.States, 0))

	expect(v, "the C header", v.download("C header", "tclab.h"), string(v.request(http.MethodGet, "/models/tclab/export?format=c", "")))
	fmu := v.download("FMU", "tclab.fmu")
	archive, err := zip.NewReader(strings.NewReader(fmu), int64(len(fmu)))
	v.check(err)
	_, err = archive.Open("modelDescription.xml")
	v.check(err)
	expect(v, "the FMU", fmu, string(v.request(http.MethodGet, "/models/tclab/export?format=fmu", "")))
}

// roomLog returns a noisy log of a room that has the time constant 20 min. Its heater gives 2 K/kW, times a share.
func roomLog(rows int, seed uint64, share float64) string {
	var table strings.Builder
	fmt.Fprintln(&table, "time;air;heater;outside\nmin;°C;kW;°C")
	rng, decay := rand.New(rand.NewPCG(seed, 1)), math.Exp(-2.0/20)
	air, heater, outside := 10.0, 0.0, 0.0
	for k := range rows {
		if k%17 == 0 {
			heater = 5 * rng.Float64()
		}
		if k%29 == 0 {
			outside = 10 * rng.Float64()
		}
		fmt.Fprintf(&table, "%d;%.3f;%.3f;%.3f\n", 2*k, air+0.05*rng.NormFloat64(), heater, outside)
		air = decay*air + (1-decay)*(2*share*heater+outside)
	}
	return table.String()
}

func TestFormAsksInPlainWordsAndUnitsShow(t *testing.T) {
	v := newVisit(t, "")
	v.open("")
	v.upload(roomLog(600, 1, 1), "room.csv")
	v.enter(`[aria-label="Role of heater"]`, "input")
	v.enter(`[aria-label="Role of outside"]`, "disturbance")
	v.await(".columns strong", "air [°C]")
	v.enter("[name=horizon]", "30")
	v.await(".question small", "60\u00a0min")
	v.await("pre", "max_delays=60")
	v.enter("[name=decimal]", "point") // which reads the columns anew
	v.await(".boxes label", "outside")
	v.do(chromedp.Click(chromedp.CSS(".boxes label:first-child input")))
	v.enter("[name=angle_unit]", "deg")
	v.await("pre", "&angles=air&")
	v.await("pre", "&angle_unit=deg&")
	v.enter(`[aria-label="Role of air"]`, "ignored") // so it is no angle either
	v.enter(`[aria-label="Role of air"]`, "state")
	v.upload(roomLog(600, 1, 1), "room.csv") // as after mending it, which keeps the answers
	v.await(".columns strong", "air [°C]")
	v.enter("[name=degree]", "1")
	v.enter("[name=delays]", "2")
	v.press("main form", "Fit")
	v.awaitPlots("gains")

	info := v.describe("room")
	expect(v, "the model", fmt.Sprint(info.Inputs, info.Disturbances, info.Horizon, info.Data.Repairs.Angles), "[heater outside] [outside] 30 []")
	_, gains := v.expectSummary("room")
	if c := gains.Channels[0]; math.Abs(*c.Gain-2) > 0.05 || math.Abs(*c.TimeConstant-20) > 1 || *c.DeadTime > 1 {
		t.Errorf("the heater has the gain %g, the time constant %g and the dead time %g", *c.Gain, *c.TimeConstant, *c.DeadTime)
	}
	titles := slices.DeleteFunc(v.texts(".plot .title"), func(title string) bool { return title == "" })
	expect(v, "the titles of the axes", titles, []string{"air [°C]", "heater [kW]", "time [min]", "outside [°C]"})
	expect(v, "the table's head", v.texts("[aria-label=Gains] th")[3:], []string{"Time constant [min]", "Dead time [min]"})
	v.await("[aria-label=Gains] td", "°C/kW")
	v.await(".caption .own", "\u00a0°C")
}

func TestModesAreAskedForOutputsOfOneKind(t *testing.T) {
	logOf := func(unit func(j int) string) string {
		var table strings.Builder
		for k := range 50 {
			for j := range 12 {
				if k == 0 {
					fmt.Fprintf(&table, "y%d [%s],", j, unit(j))
				} else {
					fmt.Fprintf(&table, "%.4f,", math.Sin(float64(k+j)))
				}
			}
			fmt.Fprintln(&table)
		}
		return table.String()
	}
	v := newVisit(t, "")
	v.open("")
	v.upload(logOf(func(int) string { return "K" }), "alike.csv")
	v.await("pre", "rank=auto")
	v.upload(logOf(func(j int) string { return []string{"m", "m/s"}[j%2] }), "mixed.csv")
	v.await("main:has(.columns .plot) pre", "name=mixed")
	expect(v, "whether modes are asked for", strings.Contains(v.texts("pre")[0], "rank"), false)
	v.do(chromedp.Click(chromedp.CSS("input.alike")))
	v.await("pre", "rank=auto")
}

// The map x⁺ = x³ − x/2 settles from 0.5, and runs away from 2.
func TestDivergedTestRunsGiveNoFit(t *testing.T) {
	v := newVisit(t, "")
	pairs := "x,x_next\n"
	for k := range 100 {
		x := float64(k)/50 - 1
		pairs += fmt.Sprintf("%v,%v\n", x, x*x*x-x/2)
	}
	v.request(http.MethodPost, "/models?name=cubic&degree=3&reprojector=coordinate", pairs)
	v.open("#/models/cubic/test")
	v.upload("episode,x\n1,0.5\n1,-0.125\n1,0.060546875\n2,2\n"+strings.Repeat("2,1\n2,0\n", 5), "runs.csv")
	v.awaitPlots("evaluate")
	v.await(".figures", "Diverged1 run")
	expect(v, "the caption", v.texts(".caption .own"), []string{"diverged"})
	expect(v, "whether there is a fit", strings.Contains(v.texts(".figures")[0], "%"), false)
}

func TestResidualsAndTheEstimator(t *testing.T) {
	v := newVisit(t, "")
	v.request(http.MethodPost, "/models?name=room&inputs=heater,outside&degree=1&delays=4", roomLog(1500, 1, 1))
	healthy := roomLog(300, 2, 1)
	v.open("#/models/room/test")
	v.upload(healthy, "healthy.csv")
	v.awaitPlots("evaluate")
	residuals := decode[model.Evaluation](v, v.runCommand()).Residuals
	v.await(".advice", residuals.Advice)
	for i, c := range slices.Concat(residuals.Autocorrelation, residuals.InputCorrelation) {
		lags := make([]float64, len(c.Values))
		for k := range lags {
			lags[k] = float64(21 - len(lags) + k) // they end at 20
		}
		v.expectPoints(fmt.Sprintf(".plot.correlation:nth-child(%d)", i+1), ".dot", lags, c.Values)
	}

	v.press(".tabs", "Estimate")
	v.awaitPlots("estimate")
	v.await(".figures", "as fitted")
	want := decode[struct {
		States [][]float64 `json:"states"`
		Score  []float64   `json:"score"`
	}](v, v.runCommand())
	at := make([]float64, len(want.States))
	for k := range at {
		at[k] = 2 * float64(k)
	}
	v.expectPoints(firstSignal, lineOf("estimate"), at, column(want.States, 0))
	v.expectFigures(v.texts(".caption .own")[0], &want.Score[0])

	weak := regexp.MustCompile(`(?m)^(100|102);[^;]*`).ReplaceAllString(roomLog(300, 2, 0.7), "$1;")
	v.upload(weak, "weak.csv")
	v.await(".figures", "changed")
	v.await(".figures", "Missing readings2")
}
