package api

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"koopd/internal/model"
)

// oven returns a log of a lag with the gain 2 K/W, the time constant 10 s and the dead time 1.5 s.
// The other output integrates the heat, if asked to, and the fan never runs.
func oven(integrates bool) string {
	var log strings.Builder
	fmt.Fprintln(&log, "Time (s),T [K],sum,Heat (W),fan")
	rng, a := rand.New(rand.NewPCG(1, 2)), math.Exp(-0.5/10)
	heats, temperature, sum := make([]float64, 4), 300.0, 0.0
	for k := range 600 {
		heats = append([]float64{10 * rng.Float64()}, heats[:3]...)
		fmt.Fprintf(&log, "%v,%v,%v,%v,0\n", 0.5*float64(k), temperature, sum, heats[0])
		temperature = 300 + a*(temperature-300) + 2*(1-a)*heats[3]
		if !integrates {
			sum /= 2
		}
		sum += heats[0] - 5
	}
	return log.String()
}

func TestGains(t *testing.T) {
	s := newService(t)
	s.fitted("name=oven&inputs=heat,fan&degree=1&dead_time=3,0&delays=3&state=T,sum", oven(false))
	g := decode[model.Gains](t, s.want(http.StatusOK, "GET /models/oven/gains?states=T&u=4,0", ""))
	if len(g.Channels) != 2 || !g.Steady || !g.Stable {
		t.Fatalf("got %+v", g)
	}
	heat, fan := g.Channels[0], g.Channels[1]
	near(t, [][]float64{{g.X0[0], *heat.Gain, *heat.TimeConstant, *heat.DeadTime, *heat.GainError}}, [][]float64{{308, 2, 10, 1.5, 0}})
	if heat.State != "T" || heat.Input != "heat" || fan != (model.Channel{State: "T", Input: "fan"}) {
		t.Errorf("the channels are %+v", g.Channels)
	}
	far := decode[model.Gains](t, s.want(http.StatusOK, "GET /models/oven/gains?u=50,0", "")).Warnings
	if !strings.Contains(strings.Join(far, "\n"), `at the operating point of the gains, "heat" is outside`) {
		t.Errorf("the warnings are %q", far)
	}
	s.want(http.StatusUnprocessableEntity, "GET /models/oven/gains?states=nothing", "")
	s.want(http.StatusUnprocessableEntity, "GET /models/oven/gains?u=1", "")

	s.fitted("name=tank&inputs=heat&degree=1&state=sum", oven(true))
	g = decode[model.Gains](t, s.want(http.StatusOK, "GET /models/tank/gains", ""))
	if g.Steady || g.Channels[0].Gain != nil || g.Channels[0].TimeConstant != nil {
		t.Errorf("an integrator gives %+v", g)
	}
}

// With x⁺ = 0.9x + u + 0.4, the mean input settles at 4, outside the pairs, and a lower input settles among them.
func TestGainsAreAtASteadyStateInTheData(t *testing.T) {
	s, rng := newService(t), rand.New(rand.NewPCG(1, 2))
	pairs := "x,u,x_next\n"
	for range 200 {
		x, u := 2*rng.Float64()-1, 2*rng.Float64()-1
		pairs += fmt.Sprintf("%v,%v,%v\n", x, u, 0.9*x+u+0.4)
	}
	s.fitted("name=box&inputs=u&degree=1", pairs)
	g := decode[model.Gains](t, s.want(http.StatusOK, "GET /models/box/gains", ""))
	if !g.Steady || g.U[0] > -0.3 {
		t.Errorf("the point is %v under %v", g.X0, g.U)
	}
	near(t, [][]float64{g.X0}, [][]float64{{10*g.U[0] + 4}})
}

func TestHoldoutIsKeptWithTheModel(t *testing.T) {
	s := newService(t)
	s.fitted("name=oven&inputs=heat&degree=1&delays=3&state=T", oven(false))
	reply := s.want(http.StatusOK, "GET /models/oven/holdout", "")
	want := decode[model.HoldoutReport](t, reply)
	if q := want.Outputs[0]; q.Name != "T" || q.Unit != "K" || *q.RMSE > 1e-9 || want.DT != 0.5 || len(want.Runs) != 5 {
		t.Errorf("got the output %+v and %d runs", q, len(want.Runs))
	}

	s.want(http.StatusCreated, "POST /models/import?name=copy", s.want(http.StatusOK, "GET /models/oven/export", "").body)
	got := decode[model.HoldoutReport](t, s.want(http.StatusOK, "GET /models/copy/holdout", ""))
	got.Model = want.Model
	if encode(got) != encode(want) {
		t.Error("the imported model has other held-out runs")
	}
}

func TestEstimateReturnsTheReadings(t *testing.T) {
	s := withModels(t)
	text, states := lossy()
	readings := decode[struct {
		Readings [][]*float64 `json:"readings"`
	}](t, s.want(http.StatusOK, "POST /models/driven/estimate?readings=true", text)).Readings
	if len(readings) != len(states) {
		t.Fatalf("got %d rows, want %d", len(readings), len(states))
	}
	for k, row := range readings {
		if isMissing := row[0] == nil; isMissing != (k == 10) || !isMissing && *row[0] != states[k][0] {
			t.Errorf("row %d is %v, want %v", k, row[0], states[k][0])
		}
	}
	if reply := s.want(http.StatusOK, "POST /models/driven/estimate", text); strings.Contains(reply.body, `"readings"`) {
		t.Error("the readings come unasked")
	}
	s.want(http.StatusUnprocessableEntity, "POST /models/driven/estimate?readings=true&format=csv", text)
}
