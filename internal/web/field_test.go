package web_test

import (
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

// wave returns a travelling wave on a grid of the given width, whose rows differ in their phase.
func wave(width int) func(k, j int) float64 {
	return func(k, j int) float64 {
		return math.Sin(9*float64(j%width)/float64(width) + 0.1*float64(j/width) - 0.2*float64(k))
	}
}

// lightness reads a pixel of the first picture that is on view, counting from its lower left.
func (v *visit) lightness(column, row int) float64 {
	v.t.Helper()
	return call[float64](v, `(column, row) => {
		const canvas = document.querySelector(".plot.picture canvas");
		const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
		copy.drawImage(canvas, 0, 0); // the browser complains of many reads of one canvas
		const [r, g, b] = copy.getImageData(column, canvas.height - 1 - row, 1, 1).data;
		return 0.3 * r + 0.6 * g + 0.1 * b;
	}`, fmt.Sprint(column), fmt.Sprint(row))
}

func TestFieldIsDrawnAsPictures(t *testing.T) {
	const states, width, steps = 2000, 50, 59
	v := newVisit(t, "")
	at := wave(width)
	v.request(http.MethodPost, "/models?name=wave&rank=2&degree=1&snapshots=rows", npy(steps+1, states, at))
	v.open(fmt.Sprint("#/models/wave/predict?steps=", steps))
	v.awaitPlots("predict")
	expect(v, "the grid's width", v.texts("[name=width]"), []string{"50"})
	expect(v, "the plotted states", v.texts(".chip"), []string{"x334", "x1001", "x1667"})
	if height := call[int](v, `() => document.documentElement.scrollHeight`); height > 1500 {
		t.Errorf("the page is %d pixels tall", height)
	}
	for _, pair := range [][2]int{{3, 20}, {610, 633}, {1999, 1012}, {1500, 40}} {
		i, j := pair[0], pair[1]
		lighter := v.lightness(i%width, i/width) - v.lightness(j%width, j/width)
		higher := at(steps, i) - at(steps, j)
		if !(lighter*higher > 0) {
			t.Errorf("of the states %d and %d, the higher is not the lighter", i, j)
		}
	}

	const column, row = 7, 30
	f := v.measure("figure:first-child .plot.picture", ".line")
	v.do(chromedp.MouseClickXY(f.X.pixel(column+1), f.Y.pixel(row+1)))
	v.await(".chip", fmt.Sprint("x", row*width+column+1))
	var counted, want []float64
	for k := range steps + 1 {
		counted, want = append(counted, float64(k)), append(want, at(k, row*width+column))
	}
	v.expectPoints(signalPlot(4), ".line", counted, want)

	v.press(".tabs", "Spectrum")
	v.await(".modes .plot:has(canvas) .title", fmt.Sprintf("100%% · frequency %.3g", 0.2/(2*math.Pi)))
}

// Nothing in these values shows the grid, so only the array's shape can.
func TestArrayOfPlanesIsDrawnAsOne(t *testing.T) {
	const rows, columns, samples = 6, 9, 80
	v := newVisit(t, "")
	v.excused = "status of 422"
	at := func(j, k int) float64 { return math.Sin(float64(j*j) - 0.2*float64(k)) }
	// As MATLAB stores it: down each column, and time last.
	file := strings.Replace(npy(rows*columns, samples, at), "(54, 80), }  ", "(6, 9, 80), }", 1)
	v.open("")
	v.upload(file, "plane.npy")
	v.press(".error", "snapshots=columns")
	v.await("pre", "rank=auto")
	v.enter("[name=degree]", "1")
	v.enter("[name=delays]", "0")
	v.press("main form", "Fit")
	v.awaitPlots("holdout")

	size := call[[]int](v, `() => [document.querySelector(".plot.picture canvas")].flatMap((c) => [c.height, c.width])`)
	expect(v, "the picture's rows and columns", size, []int{rows, columns})
	expect(v, "fields for the width", len(v.texts("[name=width]")), 0)
	for j := range rows*columns - 1 {
		lighter := v.lightness(j/rows, j%rows) - v.lightness((j+1)/rows, (j+1)%rows)
		higher := at(j, samples-1) - at(j+1, samples-1)
		if math.Abs(higher) > 0.1 && !(lighter*higher > 0) {
			t.Errorf("of the states %d and %d, the higher is not the lighter", j, j+1)
		}
	}
}

func TestOnlyAGridIsTakenForOne(t *testing.T) {
	v := newVisit(t, "")
	v.open("")
	v.await("h1", "Fit")
	line := func(value func(j float64) float64) func(k, j int) float64 {
		return func(k, j int) float64 { return value(float64(j + 3*k)) }
	}
	for name, tc := range map[string]struct {
		at   func(k, j int) float64
		want int
	}{
		"a wide grid":                 {wave(100), 100},
		"a narrow grid":               {wave(16), 16},
		"a wave that fits the line":   {line(func(j float64) float64 { return math.Sin(2 * math.Pi * j / 50) }), 0},
		"a front":                     {line(func(j float64) float64 { return math.Tanh((j - 1000) / 2) }), 0},
		"values without any ordering": {line(func(j float64) float64 { return math.Sin(j * j) }), 0},
	} {
		snapshots := make([][]float64, 3)
		for k := range snapshots {
			for j := range 2000 {
				snapshots[k] = append(snapshots[k], tc.at(k, j))
			}
		}
		expect(v, name, callModule[int](v, "views/grid.js", "guessWidth", snapshots), tc.want)
	}
}
