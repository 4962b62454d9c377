package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
)

const (
	columnFit   = "/models?name=column&state=xD,xB&inputs=R,S&degree=1&delays=13"
	columnPlan  = "/models/column/control"
	columnSteps = 220
)

// column is Wood and Berry's (1973) distillation column, sampled each minute: a lag from each input to each output.
type column struct {
	lags   [2][2]float64
	inputs [][2]float64
	noise  *rand.Rand
}

// step applies the inputs, and returns the next readings.
func (c *column) step(u [2]float64) (y [2]float64) {
	gains := [2][2]float64{{12.8, -18.9}, {6.6, -19.4}}
	timeConstants := [2][2]float64{{16.7, 21}, {10.9, 14.4}}
	deadTimes := [2][2]int{{1, 3}, {7, 3}}
	c.inputs = append(c.inputs, u)
	for i := range y {
		for j := range u {
			pole := math.Exp(-1 / timeConstants[i][j])
			c.lags[i][j] *= pole
			if k := len(c.inputs) - 1 - deadTimes[i][j]; k >= 0 {
				c.lags[i][j] += (1 - pole) * gains[i][j] * c.inputs[k][j]
			}
		}
		y[i] = c.lags[i][0] + c.lags[i][1] + 0.08*c.noise.NormFloat64()
	}
	return y
}

func columnLog() io.Reader {
	rng := rand.New(rand.NewPCG(1, 1))
	c, table := column{noise: rng}, bytes.NewBufferString("xD,xB,R,S\n")
	y, u := [2]float64{}, [2]float64{0.15, 0.15}
	for range 1500 {
		for j := range u {
			if rng.IntN(25) == 0 {
				u[j] = -u[j]
			}
		}
		fmt.Fprintf(table, "%.4f,%.4f,%v,%v\n", y[0], y[1], u[0], u[1])
		y = c.step(u)
	}
	return table
}

// column times the plans of a linear model with a long history: beside an earlier release, and on a busy server.
func (b *bench) column(ctx context.Context) error {
	s, err := b.start(ctx, "-examples")
	if err != nil {
		return err
	}
	defer s.stop()
	if err := s.call(ctx, columnFit, columnLog()); err != nil {
		return err
	}
	requests, err := columnLoop(ctx, s)
	if err != nil {
		return err
	}
	if err := b.compareSolves(ctx, s, requests); err != nil {
		return err
	}
	fmt.Println()
	heading("server", "p50", "p99")
	if err := printLatency(ctx, s, "idle", requests); err != nil {
		return err
	}
	busy, stop := context.WithCancelCause(ctx)
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop(nil)
	table := trajectoryTable(10_000)
	hammer := func(path string, body []byte) {
		for busy.Err() == nil {
			if err := s.call(busy, path, bytes.NewReader(body)); err != nil {
				stop(err)
			}
		}
	}
	for range 2 {
		clients.Go(func() { hammer("/models", table) })
		clients.Go(func() { hammer(fmt.Sprintf("/models/lorenz/predict?x0=1,1,25&steps=%d", replySteps), nil) })
	}
	return cmp.Or(printLatency(ctx, s, "two fits and two long predictions", requests), context.Cause(busy))
}

// columnLoop returns the requests of a closed loop, in the fields that every release with plans takes.
func columnLoop(ctx context.Context, s *server) (requests [][]byte, err error) {
	const rows = 34
	type history struct {
		X [][2]float64 `json:"x"`
		U [][2]float64 `json:"u"`
	}
	request := struct {
		X0        [2]float64            `json:"x0"`
		History   history               `json:"history"`
		Horizon   int                   `json:"horizon"`
		Reference map[string]float64    `json:"reference"`
		Cost      map[string]float64    `json:"cost"`
		RateCost  map[string]float64    `json:"rate_cost"`
		Limits    map[string][2]float64 `json:"limits"`
		Offset    bool                  `json:"offset"`
		Guess     [][2]float64          `json:"guess,omitzero"`
	}{
		History: history{make([][2]float64, rows), make([][2]float64, rows)}, Horizon: 40, Offset: true,
		Cost: map[string]float64{"xD": 1, "xB": 1}, RateCost: map[string]float64{"R": 10, "S": 10},
		Limits: map[string][2]float64{"R": {-0.5, 0.5}, "S": {-0.5, 0.5}},
	}
	conn, err := s.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	c := column{noise: rand.New(rand.NewPCG(2, 2))}
	var reply bytes.Buffer
	for k := range columnSteps {
		request.Reference = map[string]float64{"xD": 1, "xB": float64(min(k/75, 1))}
		body, err := json.Marshal(request)
		if err != nil {
			return nil, err
		}
		if err := conn.post(columnPlan, body, &reply); err != nil {
			return nil, err
		}
		var plan struct {
			U [][2]float64 `json:"u"`
		}
		if err := json.Unmarshal(reply.Bytes(), &plan); err != nil {
			return nil, err
		}
		requests = append(requests, body)
		request.History = history{append(request.History.X[1:], request.X0), append(request.History.U[1:], plan.U[0])}
		request.X0, request.Guess = c.step(plan.U[0]), plan.U[1:]
	}
	return requests, nil
}

// compareSolves prints the mean of the solves' own time. The servers take turns, and each has its median turn.
func (b *bench) compareSolves(ctx context.Context, s *server, requests [][]byte) error {
	const turns = 7
	servers, names := []*server{s}, []string{"this tree"}
	if b.earlier != "" {
		other := bench{dir: b.dir, binary: b.earlier}
		earlier, err := other.start(ctx)
		if err != nil {
			return err
		}
		defer earlier.stop()
		if err := earlier.call(ctx, columnFit, columnLog()); err != nil {
			return err
		}
		servers, names = append(servers, earlier), append(names, "the earlier release")
	}
	seconds := make([][]float64, len(servers))
	for range turns {
		for i, s := range servers {
			before, err := s.solveSeconds(ctx)
			if err != nil {
				return err
			}
			if _, err := replay(ctx, s, requests, 0); err != nil {
				return err
			}
			after, err := s.solveSeconds(ctx)
			if err != nil {
				return err
			}
			seconds[i] = append(seconds[i], (after-before)/float64(len(requests)))
		}
	}
	heading("server", "a solve's own time")
	for i, name := range names {
		slices.Sort(seconds[i])
		fmt.Printf("| %s | %.3g ms |\n", name, 1e3*seconds[i][turns/2])
	}
	return nil
}

// solveSeconds returns the time that the server has spent on plans, by its own metric.
func (s *server) solveSeconds(ctx context.Context) (seconds float64, err error) {
	response, err := s.send(ctx, "/metrics", nil)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		if value, ok := strings.CutPrefix(lines.Text(), "koopd_control_solve_seconds_sum "); ok {
			_, err = fmt.Sscan(value, &seconds)
			return seconds, err
		}
	}
	return 0, fmt.Errorf("%s has no time of its solves", s.url)
}

// replay posts the requests with a pause before each, and returns their seconds in rising order.
func replay(ctx context.Context, s *server, requests [][]byte, pause time.Duration) (seconds []float64, err error) {
	conn, err := s.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	var reply bytes.Buffer
	for _, body := range requests {
		time.Sleep(pause)
		begun := time.Now()
		if err := conn.post(columnPlan, body, &reply); err != nil {
			return nil, err
		}
		seconds = append(seconds, time.Since(begun).Seconds())
	}
	slices.Sort(seconds)
	return seconds, nil
}

// printLatency posts a plan every 10 ms or so, as a quick control loop would.
func printLatency(ctx context.Context, s *server, label string, requests [][]byte) error {
	seconds, err := replay(ctx, s, slices.Repeat(requests, 3), 10*time.Millisecond)
	if err == nil {
		fmt.Printf("| %s | %.2g ms | %.2g ms |\n", label, 1e3*seconds[len(seconds)/2], 1e3*seconds[len(seconds)*99/100])
	}
	return err
}
