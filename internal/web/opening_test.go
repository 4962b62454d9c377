package web_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"koopd/internal/examples"
)

// loggedPlant is a plant whose equations the tests know.
type loggedPlant struct {
	header, options string
	// sample returns a row of the log and moves on. It gets two levels within ±1, which change now and then.
	sample func(a, b float64) []float64
}

// fitPlant stores a linear model of the plant under the name "plant", and returns its id.
func (v *visit) fitPlant(p loggedPlant) string {
	v.t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	var table strings.Builder
	fmt.Fprintln(&table, p.header)
	var levels [2]float64
	for k := range 1500 {
		for i := range levels {
			if k == 0 || random.IntN(25) == 0 {
				levels[i] = 2*random.Float64() - 1
			}
		}
		var cells []string
		for _, value := range p.sample(levels[0], levels[1]) {
			cells = append(cells, strconv.FormatFloat(value, 'g', -1, 64))
		}
		fmt.Fprintln(&table, strings.Join(cells, ","))
	}
	v.request(http.MethodPost, "/models?name=plant&dt=0.1&degree=1&control=linear&"+p.options, table.String())
	return v.describe("plant").ID
}

// oven rests at T = 20 + 0.5·heat + room, with a time constant of 20 steps. Its wall rests at half of that, and its fan never runs.
func oven(header, options string) loggedPlant {
	temperature, wall := 45.0, 22.5
	return loggedPlant{header, options, func(a, b float64) []float64 {
		heat, room := 50+50*a, 5*b
		row := []float64{temperature, wall, heat, 0, room}
		wall += 0.1 * (temperature/2 - wall)
		temperature += 0.05 * (20 + 0.5*heat + room - temperature)
		return row
	}}
}

func plainOven() loggedPlant {
	return oven("T,wall,heat,fan,room", "inputs=heat,fan,room&disturbances=room")
}

// cart is a mass on a spring of the given stiffness, logged under feedback.
func cart(stiffness, friction float64) loggedPlant {
	var position, speed float64
	return loggedPlant{"position,speed,force", "inputs=force", func(a, _ float64) []float64 {
		force := a - 3*position - 2*speed
		row := []float64{position, speed, force}
		speed += dt * (force - stiffness*position - friction*speed)
		position += dt * speed
		return row
	}}
}

// lag has the gain 2 + direct.
func lag(deadTime int, direct float64) loggedPlant {
	var level float64
	sent := make([]float64, deadTime)
	options := fmt.Sprintf("inputs=u&dead_time=%d&feedthrough=%t", deadTime, direct != 0)
	if direct != 0 {
		options += "&delays=1"
	}
	return loggedPlant{"y,u", options, func(a, _ float64) []float64 {
		row := []float64{level + direct*a, a}
		sent = append(sent, a)
		level, sent = 0.9*level+0.2*sent[0], sent[1:]
		return row
	}}
}

// conveyor cannot rest, since its speed is always between 1 and 3.
func conveyor() loggedPlant {
	var position float64
	return loggedPlant{"position,speed", "inputs=speed", func(a, _ float64) []float64 {
		row := []float64{position, 2 + a}
		position += dt * (2 + a)
		return row
	}}
}

// rod is a field of 40 temperatures, which rests at (1 + i/40)·heat.
func rod() loggedPlant {
	const points = 40
	var header []string
	for i := range points {
		header = append(header, fmt.Sprint("T", i))
	}
	var mean, slope float64
	return loggedPlant{strings.Join(header, ",") + ",heat", "inputs=heat&rank=2", func(a, _ float64) (row []float64) {
		for i := range points {
			row = append(row, mean+slope*float64(i)/points)
		}
		mean, slope = mean+0.2*(a-mean), slope+0.05*(a-slope)
		return append(row, a)
	}}
}

// planRequest is the body of the curl line on screen, where no goal is a list.
type planRequest struct {
	Horizon   int                `json:"horizon"`
	Reference map[string]float64 `json:"reference"`
}

func shownRequest[T any](v *visit) T {
	v.t.Helper()
	_, body, _ := strings.Cut(v.texts(".command pre")[0], " -d '")
	return decode[T](v, []byte(strings.ReplaceAll(strings.TrimSuffix(body, "'"), `'\''`, "'")))
}

// openPlan shows the control view, and returns the API's reply to its curl line.
func (v *visit) openPlan(name, settings string) plan {
	v.t.Helper()
	call[chromedp.Void](v, `() => document.querySelector(".command")?.remove()`) // the last view's must not pass for this one's
	v.open("#/models/" + name + "/control?" + settings)
	v.awaitPlots("control")
	return decode[plan](v, v.runCommand())
}

func (v *visit) expectNear(what string, got, want, tolerance float64) {
	v.t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		v.t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func TestOpeningPlanReachesASteadyState(t *testing.T) {
	shared := newVisit(t, "")
	shared.excused = "status of 422" // a plant that integrates has no equilibrium
	for name, c := range map[string]struct {
		plant loggedPlant
		// imbalance is 0 at a steady state of the plant's equations.
		imbalance         func(x, u []float64) float64
		shortest, longest int
	}{
		"more outputs than inputs": {plainOven(), func(x, u []float64) float64 { return (20 + 0.5*u[0] + u[2] - x[0]) / 50 }, 40, 200},
		"integrating":              {cart(0, 0), func(x, _ []float64) float64 { return x[1] }, 20, 200},
		"unstable":                 {cart(-1, 0), func(x, u []float64) float64 { return u[0] + x[0] }, 20, 200},
		"lightly damped":           {cart(4, 0.01), func(x, u []float64) float64 { return u[0] - 4*x[0] }, 20, 200},
		"dead time":                {lag(30, 0), func(x, u []float64) float64 { return 2*u[0] - x[0] }, 50, 150},
		"feedthrough":              {lag(0, 1), func(x, u []float64) float64 { return 3*u[0] - x[0] }, 20, 100},
		"field":                    {rod(), func(x, u []float64) float64 { return 1.5*u[0] - x[20] }, 20, 200},
	} {
		t.Run(name, func(t *testing.T) {
			v := new(*shared) // one tab for all, as loading the page takes longer than a plan
			v.t = t
			p := v.openPlan(v.fitPlant(c.plant), "")
			request, info := shownRequest[planRequest](v), v.describe("plant")
			expect(v, "the status", p.Status, "optimal")
			if request.Horizon < c.shortest || request.Horizon > c.longest {
				t.Errorf("the horizon is %d, want %d to %d", request.Horizon, c.shortest, c.longest)
			}
			first, last := p.States[0], p.States[request.Horizon]
			var furthest float64
			for state, reference := range request.Reference {
				i := slices.Index(info.State, state)
				span := info.Range.Upper[i] - info.Range.Lower[i]
				v.expectNear("the reference of "+state, reference, info.Range.Lower[i]+span/2, span/2)
				v.expectNear("the end of "+state, last[i], reference, 0.02*span)
				furthest = max(furthest, math.Abs(reference-first[i])/span)
			}
			v.expectNear("the furthest move, in spans", furthest, 0.25, 0.2)
			v.expectNear("the imbalance at the end", c.imbalance(last, p.U[len(p.U)-1]), 0, 0.05)
			expect(v, "the view's copies of the model's warnings", slices.ContainsFunc(v.texts(".planner .warning li"), func(text string) bool {
				return slices.Contains(info.Warnings, text)
			}), false)
		})
	}
}

func TestOpeningPlanIsTheAPIsCurve(t *testing.T) {
	const motorDT = 0.01
	v := newVisit(t, "", examples.Motor)
	p := v.openPlan("motor", "")
	expect(v, "the status", p.Status, "optimal")
	var at []float64
	for k := range p.States {
		at = append(at, float64(k)*motorDT)
	}
	v.expectPoints(signalPlot(1), lineOf("plan"), at, column(p.States, 0))
	v.expectPoints(signalPlot(2), lineOf("plan"), at, column(p.States, 1))
	v.expectNear("the last speed", p.States[len(p.U)][1], shownRequest[planRequest](v).Reference["speed"], 0.01)

	v.enter("[name=seed]", "2") // any change writes the link
	line := v.texts(".command pre")
	v.do(chromedp.Reload())
	v.awaitPlots("control")
	expect(v, "the request of the link", v.texts(".command pre"), line)
}

func TestOpeningPlanFollowsAPathWhereNothingRests(t *testing.T) {
	v := newVisit(t, "")
	v.excused = "status of 422"
	v.fitPlant(conveyor())
	p := v.openPlan("plant", "")
	expect(v, "the status", p.Status, "optimal")
	expect(v, "the reference", v.texts("[name=reference0]"), []string{"recorded"})
	example := v.describe("plant").Example
	position := example.X0[0]
	for k, x := range p.States[1:] {
		position += dt * example.U[k][0]
		v.expectNear(fmt.Sprint("the position at step ", k+1), x[0], position, 1)
	}
}
