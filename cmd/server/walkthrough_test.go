package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"koopd/internal/sharedtest"
)

// The walkthrough's oven settles at room + power·volts², and its sensor has this noise.
const ovenNoise = 0.3

// The page on estimation goes on with the walkthrough's oven.
func TestWalkthroughWorks(t *testing.T) {
	if testing.Short() {
		t.Skip("this fit searches the delays")
	}
	sharedtest.Program(t, "jq")
	printed := follow(t, "walkthrough.md", "estimation.md")
	if len(printed) != 7 {
		t.Fatalf("the pages have %d blocks, and this test knows 7", len(printed))
	}
	roles, fit, judgement, test, loop, monitor := printed[0], printed[1], printed[2], printed[3], printed[4], printed[6]
	if !strings.HasPrefix(roles, `["time [s]","time"]`) {
		t.Errorf("the roles are %s", roles)
	}
	if !strings.Contains(fit, "the reprojector coordinate") || !strings.HasSuffix(fit, "\n[]\n") {
		t.Errorf("want the reprojector that the page names, and no warning; got %s", fit)
	}
	checkOvenJudgement(t, judgement)
	checkOvenTest(t, test)
	checkOvenLoop(t, loop)

	var sound, weak float64
	_, err := fmt.Sscan(monitor, &sound, &weak)
	if err != nil || sound > 3 || weak < 3 {
		t.Errorf("the monitor's scores are %s (%v)", monitor, err)
	}
}

func checkOvenJudgement(t *testing.T, printed string) {
	t.Helper()
	replies := json.NewDecoder(strings.NewReader(printed))
	var air struct {
		Fit       float64
		LinearFit float64 `json:"linear_fit"`
	}
	check(t, replies.Decode(&air))
	if air.Fit <= air.LinearFit {
		t.Errorf("the fit is %g%%, and the linear model's %g%%", air.Fit, air.LinearFit)
	}
	// These are the slopes of room + volts² at 6 V.
	for _, want := range []float64{2 * 6, 1} {
		var channel struct {
			Input     string
			Gain      float64
			GainError float64 `json:"gain_error"`
		}
		check(t, replies.Decode(&channel))
		if math.Abs(channel.Gain-want) > min(3*channel.GainError, 0.2*want) {
			t.Errorf("got %+v, want a gain of %g", channel, want)
		}
	}
}

func checkOvenTest(t *testing.T, printed string) {
	t.Helper()
	var test struct {
		RMSE     float64
		Warnings []string
	}
	check(t, json.Unmarshal([]byte(printed), &test))
	nearNoise := test.RMSE > 0.9*ovenNoise && test.RMSE < 2*ovenNoise
	if !nearNoise || len(test.Warnings) > 0 {
		t.Errorf("the test gives %s", printed)
	}
}

// checkOvenLoop wants the true temperature closer to its reference than a reading would be,
// under the voltage that the weakened heater needs for it.
func checkOvenLoop(t *testing.T, printed string) {
	t.Helper()
	const reference, room, power, settling = 60, 20, 0.8, 100
	var squaredErrors, voltages []float64
	for _, line := range strings.Split(strings.TrimSpace(printed), "\n")[settling:] {
		var air, volts float64
		_, err := fmt.Sscanf(line, "%g degrees, %g V", &air, &volts)
		check(t, err)
		squaredErrors = append(squaredErrors, (air-reference)*(air-reference))
		voltages = append(voltages, volts)
	}
	if rmse := math.Sqrt(stat.Mean(squaredErrors, nil)); !(rmse < ovenNoise) {
		t.Errorf("the air is %g degrees from its reference", rmse)
	}
	got, want := stat.Mean(voltages, nil), math.Sqrt((reference-room)/power)
	if math.Abs(got-want) > 0.05 {
		t.Errorf("the heater gets %g V, want %g", got, want)
	}
}
