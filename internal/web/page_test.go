package web_test

import (
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/google/go-cmp/cmp"

	"koopd/internal/examples"
	"koopd/internal/model"
)

const (
	dt          = 0.1
	firstSignal = ".plot.signal:first-child"
)

var reprojectors = []string{"none", "coordinate", "euclidean", "geometric"}

type prediction struct {
	States [][]float64 `json:"states"`
	Lower  [][]float64 `json:"lower"`
	Upper  [][]float64 `json:"upper"`
}

// pendulumLog returns a table of a driven pendulum: time, angle, velocity and torque.
func pendulumLog(header string, rows int) string {
	var table strings.Builder
	fmt.Fprintln(&table, header)
	x, v := 1.0, 0.0
	for k := range rows {
		u := 0.3*math.Sin(0.07*float64(k)) + 0.2*math.Sin(0.19*float64(k))
		fmt.Fprintf(&table, "%.1f,%.4f,%.4f,%.4f\n", dt*float64(k), x, v, u)
		v += dt * (u - math.Sin(x) - 0.3*v)
		x += dt * v
	}
	return table.String()
}

func column(rows [][]float64, j int) (values []float64) {
	for _, row := range rows {
		values = append(values, row[j])
	}
	return values
}

func times(count int) (values []float64) {
	for k := range count {
		values = append(values, float64(k)*dt)
	}
	return values
}

func lineOf(key string) string { return ".line[data-key=" + key + "]" }

func portraitOf(reprojector string) string { return ".card[data-key=" + reprojector + "] .plot" }

// compare turns on the other reprojectors.
func (v *visit) compare() {
	v.t.Helper()
	v.do(chromedp.Click(chromedp.CSS("input.compare")))
	v.await(".legend:has([value=none]):has([value=geometric])", "")
}

func (v *visit) predict(name, query, body string) prediction {
	v.t.Helper()
	return decode[prediction](v, v.request(http.MethodPost, "/models/"+url.PathEscape(name)+"/predict?"+query, body))
}

func (v *visit) describe(name string) model.Info {
	v.t.Helper()
	return decode[model.Info](v, v.request(http.MethodGet, "/models/"+url.PathEscape(name), ""))
}

func expect[T any](v *visit, what string, got, want T) {
	v.t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		v.t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestFitAndSwitchReprojector(t *testing.T) {
	v := newVisit(t, "")
	v.open("")
	v.upload(pendulumLog("t,x,v,torque", 1500), "swing.csv")
	v.enter(`[aria-label="Role of torque"]`, "input")
	v.enter("[name=degree]", "3")
	v.enter("[name=delays]", "0")
	v.enter("[name=feedthrough]", "false")
	v.fit("Predict")
	v.awaitPlots("predict")
	info := v.describe("swing")
	expect(v, "the roles", [][]string{info.State, info.Inputs}, [][]string{{"x", "v"}, {"torque"}})

	const steps = 40
	v.enter("[name=x0]", "0.5")
	v.enter("[name=u]", "0.1")
	v.enter("[name=steps]", strconv.Itoa(steps))
	v.awaitPlots("steps=40")
	expect(v, "the portraits at first", v.texts(".portraits .keyed"), []string{string(info.Reprojector)})
	v.compare()
	start := fmt.Sprintf(`{"x0": [0.5, %v], "u": [0.1%s]}`, info.Example.X0[1], strings.Repeat(",0.1", steps-1))
	for _, name := range reprojectors {
		v.do(chromedp.Click(chromedp.CSS("[name=reprojector][value=" + name + "]")))
		v.awaitPlots("reprojector=" + name)
		want := v.predict("swing", "interval=0.9&reprojector="+name, start)
		x, velocity := column(want.States, 0), column(want.States, 1)
		v.expectPoints(firstSignal, ".line.strong", times(steps+1), x)
		v.expectPoints(".plot.signal:nth-child(2)", ".line.strong", times(steps+1), velocity)
		v.expectPoints(portraitOf(name), lineOf(name), x, velocity)
		expect(v, "the reply to the curl line", decode[prediction](v, v.runCommand()), want)

		forth, back, upper := times(len(want.Lower)), times(len(want.Upper)), column(want.Upper, 0)
		slices.Reverse(back)
		slices.Reverse(upper)
		v.expectPoints(firstSignal, ".band", slices.Concat(forth, back), slices.Concat(column(want.Lower, 0), upper))
	}

	// These inputs are more than one argument of a program may hold.
	v.enter("[name=u]", "0.012345678901234")
	v.enter("[name=steps]", "7000")
	v.awaitPlots("steps=7000")
	expect(v, "the rows from a long curl line", len(decode[prediction](v, v.runCommand()).States), 7001)
}

func TestCompareReprojectors(t *testing.T) {
	v := newVisit(t, "", examples.Duffing, examples.Pendulum)
	v.open("#/models/duffing/predict")
	v.awaitPlots("x0=1.5,0&steps=2000")
	v.compare()
	for _, name := range reprojectors {
		want := v.predict("duffing", "x0=1.5,0&steps=2000&reprojector="+name, "").States
		v.expectPoints(portraitOf(name), lineOf(name), column(want, 0), column(want, 1))
	}

	// The pendulum swings between −2 and 2, while none runs off to millions.
	v.press("aside", "pendulum")
	v.await("h1", "pendulum")
	v.press(".tabs", "Predict")
	v.awaitPlots("predict")
	v.compare()
	v.await(".card[data-key=none] footer", "Diverges")
	if y := v.measure(firstSignal, ".line").Y; !(y.Values[0] >= -3 && y.Values[1] <= 3) {
		t.Errorf("the ticks run from %g to %g", y.Values[0], y.Values[1])
	}

	v.request(http.MethodPost, "/models?name=linear&state=x,v&degree=1", pendulumLog("t,x,v,u", 200))
	v.open("#/models/linear/predict?compare=true")
	v.await(".toggle", "the same run")
	expect(v, "the portraits of a linear model", len(v.texts(".portraits .card")), 1)
}

func TestPhone(t *testing.T) {
	const width, height = 360, 640
	v := newVisit(t, "", examples.Motor)
	v.do(chromedp.EmulateViewport(width, height))
	v.open("")
	for tab, plots := range map[string]bool{"Summary": true, "Predict": true, "Test": false, "Estimate": false, "Response": true, "Control": true, "Spectrum": true} {
		v.press(".tabs", tab)
		v.await(".tabs [aria-current]", tab)
		v.await("main :is(.command, .drop)", "")
		if excess := call[int](v, `() => document.documentElement.scrollWidth`) - width; excess > 0 {
			t.Errorf("%s is %d pixels too wide", tab, excess)
		}
		const firstPlotEnds = `() => Math.min(...[...document.querySelectorAll(".plot")].map((plot) => plot.getBoundingClientRect().bottom + scrollY))`
		if plots && call[float64](v, firstPlotEnds) > height {
			t.Errorf("%s has no whole plot on the first screen", tab)
		}
	}
}

func TestClickSetsTheStart(t *testing.T) {
	v := newVisit(t, "", examples.Duffing)
	v.open("#/models/duffing/predict?steps=200&compare=true")
	v.awaitPlots("x0=1.5,0&steps=200")
	f := v.measure(portraitOf("none"), ".line")
	v.do(chromedp.MouseClickXY(f.X.pixel(-0.5), f.Y.pixel(1)))
	v.until("a new start", func() bool { return v.texts("[name=x0]")[0] != "1.5" })

	x0 := strings.Join(v.texts("[name=x0]"), ",")
	v.awaitPlots("x0=" + x0)
	want := v.predict("duffing", "steps=200&x0="+x0, "").States
	across := math.Abs(f.X.pixel(want[0][0]) - f.X.pixel(-0.5))
	up := math.Abs(f.Y.pixel(want[0][1]) - f.Y.pixel(1))
	if !(max(across, up) <= 2) {
		t.Errorf("a click on (−0.5, 1) set the start to %s", x0)
	}
	v.expectPoints(portraitOf("geometric"), lineOf("geometric"), column(want, 0), column(want, 1))

	v.do(chromedp.Reload())
	v.awaitPlots("x0=" + x0 + "&steps=200")
	call[chromedp.Void](v, `() => history.back()`)
	v.awaitPlots("x0=1.5,0&steps=200")
}

func TestKeyboard(t *testing.T) {
	v := newVisit(t, "", examples.Duffing)
	v.open("#/models/duffing/predict?steps=20&compare=true")
	v.awaitPlots("steps=20")
	v.do(chromedp.Focus(chromedp.CSS("[name=reprojector]:checked")), chromedp.KeyEvent(kb.ArrowLeft))
	v.awaitPlots("reprojector=euclidean")
	v.do(chromedp.KeyEvent(kb.Tab + kb.End + kb.ArrowLeft))
	v.await(portraitOf("euclidean")+" .readout", "step 19")
	want := v.predict("duffing", "x0=1.5,0&steps=19&reprojector=euclidean", "").States[19][0]
	v.await(portraitOf("euclidean")+" .readout", strconv.FormatFloat(want, 'g', 5, 64))
}

func TestTestFile(t *testing.T) {
	v := newVisit(t, "")
	v.request(http.MethodPost, "/models?name=swing&inputs=u&time=clock&degree=3&delays=1", pendulumLog("clock,x,v,u", 1500))
	v.open("#/models/swing/test")
	measurements := pendulumLog("clock,angle,v,u", 62)
	v.upload(measurements, "test.csv")
	v.enter("form select:invalid", "angle")
	v.press("main form", "Test")
	v.awaitPlots("state=angle,v&inputs=u&time=clock")
	expect(v, "the lines at first", v.texts(".timeline .legend label"), []string{"measured", "predicted"})
	expect(v, "notices of training rows", len(v.texts(".overlap")), 0)
	v.compare()

	want := decode[model.Evaluation](v, v.request(http.MethodPost, "/models/swing/evaluate?state=angle,v&traces=60", measurements))
	trace := want.Traces[0]
	v.expectPoints(firstSignal, lineOf("measured"), times(61), column(trace.Measured, 0))
	v.expectPoints(firstSignal, lineOf("geometric"), times(61), column(trace.Predicted["geometric"], 0))
	f := v.measure(".plot.errors", lineOf("geometric"))
	decades := ruler{f.Y.Pixels, [2]float64{math.Log10(f.Y.Values[0]), math.Log10(f.Y.Values[1])}}
	expect(v, "the steps with an error", len(want.Reprojectors["geometric"].ByStep), 60)
	for k, rmse := range want.Reprojectors["geometric"].ByStep {
		if got := f.Shapes[0][k]; !(math.Hypot(got[0]-f.X.pixel(float64(k+1)), got[1]-decades.pixel(math.Log10(rmse))) <= 0.01) {
			t.Fatalf("the error after %d steps is %g, but is drawn at %v", k+1, rmse, got)
		}
	}
	expect(v, "the reply to the curl line", decode[model.Evaluation](v, v.runCommand()).Reprojectors, want.Reprojectors)

	v.upload(pendulumLog("clock,x,v,u", 1500), "training.csv")
	v.await(".overlap", "seems to use rows")
}

func TestSpectrumLeadsWithWhatMatters(t *testing.T) {
	// A large oscillation of period 20 and time constant 5, beside a small decay that lasts longer.
	var table strings.Builder
	fmt.Fprintln(&table, "t,x")
	for _, at := range times(400) {
		fmt.Fprintf(&table, "%.1f,%v\n", at, math.Exp(-at/5)*math.Cos(math.Pi*at)+0.1*math.Exp(-at/20))
	}
	v := newVisit(t, "")
	v.request(http.MethodPost, "/models?name=ring&degree=1&delays=2", table.String())
	v.open("#/models/ring/spectrum")
	v.await("[aria-label=Modes] td", "")
	damping := fmt.Sprintf("%.3g", 0.2/math.Hypot(0.2, math.Pi))
	expect(v, "the first mode", v.texts("[aria-label=Modes] tr:first-child td")[1:4], []string{"0.5", damping, "5"})
	expect(v, "the second mode", v.texts("[aria-label=Modes] tr:nth-child(2) td")[1:4], []string{"0", "1", "20"})
	re, im := math.Exp(-dt/5)*math.Cos(math.Pi*dt), math.Exp(-dt/5)*math.Sin(math.Pi*dt)
	v.expectPoints(".plot.circle", ".dot", []float64{1, math.Exp(-dt / 20), re, re}, []float64{0, 0, -im, im})
}

func TestNamesStayText(t *testing.T) {
	const (
		name  = `<img src=x onerror=alert(1)> it's $HOME & #1/2?`
		state = `<b>x</b>, it's`
	)
	v := newVisit(t, "")
	expectText := func(selector, text string) {
		t.Helper()
		v.await(selector, text)
		expect(v, "elements made from names", len(v.texts("b, i, img[onerror]")), 0)
	}
	v.open("")
	v.upload(pendulumLog(`t,"`+state+`",__proto__,u [<i>V</i>]`, 100), `<i>it's; $HOME, "one".csv`, "two.csv")
	expectText(".columns strong", state)
	expectText(".drop", "<i>it's")
	v.enter(`[aria-label^="Role of u"]`, "input")
	expectText(".boxes label", state)
	v.enter("[name=name]", name)
	v.enter("[name=degree]", "1")
	v.enter("[name=delays]", "0")
	v.enter("[name=feedthrough]", "false")
	byShell := decode[model.Info](v, v.runCommand())
	expect(v, "the curl line's model", []string{byShell.Name, byShell.State[0], fmt.Sprint(byShell.Pairs)}, []string{name, state, "198"})

	v.press("main form", "Fit")
	expectText("h1", name)
	expectText("aside li", name)
	expectText(".plot .title", state)
	expectText("[aria-label=Gains] td", state)
	expectText("dd", state)
	v.press(".tabs", "Control")
	expectText("legend", state)
	v.press(".tabs", "Test")
	v.press("main", "Use <i>")
	expectText(".plot.correlation .title", state)
	v.press(".tabs", "Estimate")
	v.awaitPlots("estimate")
	expectText(".caption", state)
	expectText(".noise .field", state)
	v.press(".heading", "Delete")
	expectText("dialog", name)
}

func TestToken(t *testing.T) {
	v := newVisit(t, "open sesame", examples.Duffing)
	v.excused = "status of 401"
	v.open("")
	v.await("dialog[open]", "needs a token")
	v.do(chromedp.KeyEvent("wrong" + kb.Enter))
	v.await("dialog[open]", "refused")
	v.do(chromedp.KeyEvent(v.token + kb.Enter))
	v.press(".tabs", "Predict")
	v.awaitPlots("predict")
	v.await("pre", "Bearer $TOKEN")
	expect(v, "the rows from the curl line", len(decode[prediction](v, v.runCommand()).States), 2001)
	if call[bool](v, `(token) => (document.body.innerText + decodeURI(location.href)).includes(token)`, v.token) {
		t.Error("the token is on screen")
	}
	v.do(chromedp.Reload())
	v.awaitPlots("predict")
}

func TestListExportDeleteImport(t *testing.T) {
	v := newVisit(t, "")
	for i := range 52 {
		v.request(http.MethodPost, fmt.Sprintf("/models?name=decay-%d&degree=1", i), "x\n16\n8\n4\n2\n1\n")
	}
	listed := func(count int) {
		t.Helper()
		v.until(fmt.Sprint(count, " models in the list"), func() bool { return len(v.texts("aside li")) == count })
	}
	v.open("")
	listed(50)
	v.press("aside", "More models")
	listed(52)
	v.press("aside", "decay-51")
	v.await("h1", "decay-51")
	v.await("main", "No held-out runs")
	v.press(".tabs", "Predict")
	v.awaitPlots("predict")

	csv := v.download("Download CSV", "decay-51-"+string(v.describe("decay-51").Reprojector)+".csv")
	expect(v, "the CSV file", csv, string(v.request(http.MethodGet, "/models/decay-51/predict?x0=16&steps=20&format=csv", "")))
	exported := v.download("Model file", "decay-51.koopd")
	v.press(".heading", "Delete")
	v.press("dialog", "Delete")
	listed(51)
	v.await("h1", "decay-0")
	expect(v, "stored models", v.models.Stats().Models, 51)

	v.press("aside", "Fit a model")
	v.upload(exported, "saved.koopd")
	v.await("h1", "decay-51")
	listed(52)
}
