package web_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"koopd/internal/examples"
)

type plan struct {
	Status string      `json:"status"`
	U      [][]float64 `json:"u"`
	States [][]float64 `json:"states"`
}

func signalPlot(n int) string { return fmt.Sprintf(".plot.signal:nth-child(%d)", n) }

func TestPlottedPlanMatchesTheAPI(t *testing.T) {
	const horizon, motorDT = 30, 0.01
	v := newVisit(t, "", examples.Motor)
	v.open("#/models/motor/control?horizon=50&reference1=0.2")
	v.awaitPlots("control")
	for name, value := range map[string]string{
		"reference1": "0.3", "weight1": "1", "upper1": "0.25", "min0": "-0.5", "max0": "0.6", "smooth0": "0.1", "horizon": fmt.Sprint(horizon),
	} {
		v.enter("[name="+name+"]", value)
	}
	v.do(chromedp.Reload()) // the link holds all of it
	v.awaitPlots(`"horizon":30`)

	want := decode[plan](v, v.request(http.MethodPost, "/models/motor/control", `{"x0": [0.4, 0.1], "horizon": 30, "reference": {"speed": 0.3},
		"cost": {"speed": 1}, "rate_cost": {"u": 0.1}, "limits": {"speed": [null, 0.25], "u": [-0.5, 0.6]}}`))
	if end := want.States[horizon][1]; math.Abs(end-0.25) > 1e-4 {
		t.Fatalf("the speed ends at %g, so its limit plays no part", end)
	}
	var at, edges, held []float64
	for k := range horizon + 1 {
		at = append(at, float64(k)*motorDT)
	}
	for k, u := range want.U {
		edges, held = append(edges, at[k], at[k+1]), append(held, u[0], u[0])
	}
	v.expectPoints(signalPlot(1), lineOf("plan"), at, column(want.States, 0))
	v.expectPoints(signalPlot(2), lineOf("plan"), at, column(want.States, 1))
	v.expectPoints(signalPlot(3), lineOf("input"), append(edges, at[horizon]), append(held, want.U[horizon-1][0]))
	expect(v, "whether the plan has a status", want.Status != "", true)
	v.await(".figures", want.Status)
	expect(v, "the reply to the curl line", decode[plan](v, v.runCommand()), want)
}

// Earlier pages wrote such links: they start where the data does, and have one rate for both ways.
func TestEarlierLinksKeepTheirPlans(t *testing.T) {
	v := newVisit(t, "", examples.Motor)
	got := v.openPlan("motor", "reference1=0.3&weight1=2&start0=0.3&rate0=0.05&previous0=0.1&smooth0=0.1&horizon=25")
	want := decode[plan](v, v.request(http.MethodPost, "/models/motor/control", `{"x0": [0.3, 0.1], "horizon": 25, "previous_u": [0.1],
		"reference": {"speed": 0.3}, "cost": {"speed": 2}, "rate_cost": {"u": 0.1}, "rate_limits": {"u": 0.05}}`))
	expect(v, "the plan", got, want)
}

func TestGoalsBind(t *testing.T) {
	const tolerance = 1e-4
	v := newVisit(t, "")
	v.fitPlant(plainOven())
	// planWith types pairs of a field and a value into the form of an oven that rests at 45 degrees.
	planWith := func(request string, pairs ...string) (temperature, heat []float64, p plan) {
		t.Helper()
		v.openPlan("plant", "horizon=40&from=rest&previous0=50&previous1=0&previous2=0&reference0=45&weight0=1&smooth0=0")
		for pair := range slices.Chunk(pairs, 2) {
			v.enter("[name="+pair[0]+"]", pair[1])
		}
		v.awaitPlots(request)
		p = decode[plan](v, v.runCommand())
		return column(p.States, 0), column(p.U, 0), p
	}

	temperature, heat, p := planWith(`"room":[0,`, "known2", "0, 4 @ 10")
	expect(v, "the known room", column(p.U, 2)[9:12], []float64{0, 4, 4})
	v.expectNear("the heat that offsets it", heat[20], 42, tolerance)
	v.expectNear("the temperature", temperature[20], 45, tolerance)

	_, heat, _ = planWith(`"heat":[3,1]`, "reference0", "55, 30 @ 15", "down0", "3", "up0", "1")
	v.expectNear("the rise", heat[0]-50, 1, tolerance)
	v.expectNear("the fall", heat[15]-heat[16], 3, tolerance)

	temperature, _, _ = planWith(`"limits":{"T":[null,[null,`, "upper0", "none, 44 @ 20")
	v.expectNear("the temperature before its limit", temperature[20], 45, tolerance)
	v.expectNear("the temperature at its limit", temperature[21], 44, tolerance)

	// (T − 45)² + 3(T − 44)² is least at 44.25, and (T − 45)² + 2T at 44.
	temperature, _, _ = planWith(`"limit_cost":{"T":3}`, "upper0", "44", "soft0", "3")
	v.expectNear("the temperature past a soft limit", temperature[20], 44.25, tolerance)
	v.await(".figures", "Past a limit by0.25")
	temperature, _, _ = planWith(`"linear_cost":{"T":2}`, "price0", "2")
	v.expectNear("the temperature at a price", temperature[20], 44, tolerance)
	// A degree takes 2 of heat, so the price 0.5 is 1 for each degree.
	temperature, _, _ = planWith(`"linear_cost":{"heat":0.5}`, "inputprice0", "0.5")
	v.expectNear("the temperature with a price on heat", temperature[20], 44.5, tolerance)

	_, heat, _ = planWith(`"moves":[2,3,35]`, "reference0", "46", "moves", "2, 3, 100")
	expect(v, "the number of moves", len(slices.Compact(heat)), 3)
	_, heat, _ = planWith(`"known":{"heat":70}`, "known0", "70")
	expect(v, "a fixed input", slices.Compact(heat), []float64{70})
	v.do(chromedp.Click(chromedp.CSS(`[aria-label="More for Plan"]`)), chromedp.Click(chromedp.CSS("input.estimate")))
	v.awaitPlots(`"estimate":true`)
}

func TestMistypedListsAreRefused(t *testing.T) {
	v := newVisit(t, "", examples.Motor)
	v.openPlan("motor", "horizon=20&reference1=0.3")
	for text, want := range map[string]string{
		"0,5": "decimal", "1, , 2": "Give a number", "none": "Give a number", "1e999": "Give a number",
		"1 @ 5": "step 0", "1, 2 @ 9, 3 @ 4": "must rise", "1, 2 @ 999999999": "ends by",
	} {
		v.enter("[name=reference1]", text)
		if got := call[string](v, `() => document.querySelector("[name=reference1]").validationMessage`); !strings.Contains(got, want) {
			t.Errorf("%q gets the message %q, want one with %q", text, got, want)
		}
	}
	v.awaitPlots(`"speed":0.3`)
}

// The plant is x[k+1] = a₁x[k] + a₂x[k−1] + b₀u[k+1] + b₁u[k] + b₂u[k−1].
func TestResponsesOfAKnownPlant(t *testing.T) {
	const a1, a2, b1, b2, steps = 1.5, -0.7, 0.3, 0.1, 40
	v := newVisit(t, "")
	for _, b0 := range []float64{0, 0.5} {
		simulate := func(u []float64) []float64 {
			x := make([]float64, len(u))
			for k := 1; k+1 < len(u); k++ {
				x[k+1] = a1*x[k] + a2*x[k-1] + b0*u[k+1] + b1*u[k] + b2*u[k-1]
			}
			return x
		}
		random, u := rand.New(rand.NewPCG(1, 2)), make([]float64, 300)
		for k := range u {
			u[k] = 4*random.Float64() - 2
		}
		var table strings.Builder
		fmt.Fprintln(&table, "x,u")
		for k, x := range simulate(u) {
			fmt.Fprintf(&table, "%v,%v\n", x, u[k])
		}
		name := fmt.Sprint("plant", b0)
		v.request(http.MethodPost, fmt.Sprintf("/models?name=%s&inputs=u&dt=0.1&degree=1&delays=1&control=linear&feedthrough=%t", name, b0 != 0), table.String())
		v.open("#/models/" + name + "/response?u=0.5&size=1&steps=40")
		v.awaitPlots(v.describe(name).ID)

		transfer := func(z complex128) complex128 { return (complex(b0, 0)*z*z + b1*z + b2) / (z*z - a1*z - a2) }
		step := make([]float64, steps+2)
		for k := 1; k < len(step); k++ {
			if k > 1 || b0 == 0 { // with feedthrough, the input at the start is still the old one
				step[k] = 1
			}
		}
		var up, down []float64
		for _, x := range simulate(step)[1:] {
			up, down = append(up, 0.5*real(transfer(1))+x), append(down, 0.5*real(transfer(1))-x)
		}
		v.expectPoints(firstSignal, lineOf("series-0"), times(steps+1), up)
		v.expectPoints(firstSignal, lineOf("linear"), append(times(steps+1), times(steps+1)...), append(up, down...))

		for plot, gap := range map[string]func(g complex128, drawn float64) float64{
			".plot.decibels": func(g complex128, drawn float64) float64 { return drawn - 20*math.Log10(cmplx.Abs(g)) },
			".plot.degrees": func(g complex128, drawn float64) float64 {
				return math.Remainder(drawn-cmplx.Phase(g)*180/math.Pi, 360)
			},
		} {
			f := v.measure(plot, ".line")
			decades := ruler{f.X.Pixels, [2]float64{math.Log10(f.X.Values[0]), math.Log10(f.X.Values[1])}}
			expect(v, "enough points", len(f.Shapes[0]) > 100, true)
			for _, point := range f.Shapes[0] {
				frequency, drawn := math.Pow(10, decades.value(point[0])), f.Y.value(point[1])
				if off := gap(transfer(cmplx.Rect(1, 2*math.Pi*frequency*dt)), drawn); !(math.Abs(off) < 0.05) {
					t.Fatalf("%s of %s is off by %g at the frequency %g", plot, name, off, frequency)
				}
			}
		}
	}
}
