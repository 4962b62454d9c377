package web_test

import (
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"gonum.org/v1/gonum/stat"
)

// simulate runs the closed loop to its end.
func (v *visit) simulate(steps int) {
	v.t.Helper()
	v.await(".simulation .primary:enabled", "")
	v.press(".simulation", "Simulate")
	v.await(".simulation:has(.primary:not([hidden])) .count", strconv.Itoa(steps)+" of ")
}

// simulated reads a line of the closed loop's nth plot.
func (v *visit) simulated(n int, key string) (values []float64) {
	v.t.Helper()
	f := v.measure(".simulation "+signalPlot(n), lineOf(key))
	for _, point := range slices.Concat(f.Shapes...) {
		values = append(values, f.Y.value(point[1]))
	}
	return values
}

func TestClosedLoopHoldsItsReferenceUnderNoiseAndALoad(t *testing.T) {
	const steps, quarter, noise, reference, load = 120, 30, 0.2, 50, -20
	v := newVisit(t, "")
	v.fitPlant(plainOven())
	v.openPlan("plant", "horizon=30&from=rest&previous0=50&previous1=0&previous2=0&reference0=50&weight0=1&smooth0=0.05&upper0=50.05&soft0=1"+
		"&steps=120&noise0=0.2&noise1=0.1&load=0&loadsize=-20&loadfrom=40")
	v.await(".simulation", "The plant here is the model itself")
	v.simulate(steps)

	truth, readings, heat := v.simulated(1, "state"), v.simulated(1, "reading"), v.simulated(3, "input")
	expect(v, "the samples", []int{len(truth), len(readings)}, []int{steps + 1, steps + 1})
	var sensed, squares []float64
	for k := range steps {
		acting := heat[2*k]
		if k >= 40 {
			acting += load
		}
		v.expectNear("the plant's step", truth[k+1], truth[k]+0.05*(20+0.5*acting-truth[k]), 0.01)
		sensed = append(sensed, readings[k]-truth[k])
		miss := truth[k+1] - reference
		squares = append(squares, miss*miss)
	}
	v.expectNear("the sensor's noise", stat.StdDev(sensed, nil), noise, 0.05)
	late := math.Sqrt(stat.Mean(squares[steps-quarter:], nil))
	v.expectNear("the error at the end", late, 0, noise)
	v.expectNear("the heat at the end", stat.Mean(heat[len(heat)-2*quarter:], nil), 2*(reference-20)-load, 2)

	figures := v.texts(".simulation td.numeric")
	for i, want := range []float64{math.Sqrt(stat.Mean(squares, nil)), late, max(0, slices.Max(truth)-50.05)} {
		got, err := strconv.ParseFloat(figures[i], 64)
		v.check(err)
		v.expectNear("a figure of the table", got, want, 0.01)
	}
}

func TestClosedLoopWithFeedthroughFollowsAListAndItsSeed(t *testing.T) {
	const steps = 30
	v := newVisit(t, "")
	v.fitPlant(lag(0, 1))
	v.openPlan("plant", "horizon=10&from=rest&previous0=0&reference0=0,0.5@15&weight0=1&smooth0=0.0001&steps=30&noise0=0.001")
	v.simulate(steps)
	for k, y := range v.simulated(1, "state") {
		want := 0.0
		if k > 15 {
			want = 0.5
		}
		v.expectNear("y at step "+strconv.Itoa(k), y, want, 0.01)
	}

	first := v.simulated(1, "reading")
	for _, seed := range []string{"1", "2"} {
		v.enter("[name=seed]", seed)
		v.do(chromedp.Reload())
		v.simulate(steps)
		expect(v, "whether the seed "+seed+" gives the first run", slices.Equal(v.simulated(1, "reading"), first), seed == "1")
	}
}

func TestClosedLoopStops(t *testing.T) {
	v := newVisit(t, "")
	v.fitPlant(lag(0, 0))
	v.openPlan("plant", "steps=10000")
	v.await(".simulation .primary:enabled", "")
	v.press(".simulation", "Simulate")
	v.await(".simulation .line", "")
	v.press(".simulation", "Stop")
	v.await(".simulation:has(.primary:not([hidden])):has(.line) .count", " of 10,000 steps")
	expect(v, "the errors", v.texts(".error"), []string{})

	v.enter("[name=reference0]", "0.25")
	v.awaitPlots(`"y":0.25`)
	expect(v, "the lines of the run for the old goals", len(v.texts(".simulation .line")), 0)
}

func TestNamesInControlStayText(t *testing.T) {
	const state, wall, heat, room = "__proto__", "<img src=x onerror=alert(1)>", `it's "hot", <b>`, "constructor"
	v := newVisit(t, "")
	options := url.Values{"inputs": {`["it's \"hot\", <b>", "fan", "constructor"]`}, "disturbances": {room}}
	v.fitPlant(oven(strings.Join([]string{state, wall, `"it's ""hot"", <b>"`, "fan", room}, ","), options.Encode()))
	p := v.openPlan("plant", "steps=5&load=0&known2=1")
	reference := shownRequest[planRequest](v).Reference
	expect(v, "the references", len(reference), 2)
	v.expectNear("the end of the plan", p.States[len(p.U)][0], reference[state], 1)
	v.simulate(5)
	expect(v, "the groups", v.texts("legend"), []string{state, wall, heat + " (input)", "fan (input)", room + " (disturbance)", "Plan"})
	expect(v, "the table's rows", v.texts(".simulation td:first-child"), []string{state, wall})
	expect(v, "elements made from names", len(v.texts("b, img[onerror]")), 0)
}
