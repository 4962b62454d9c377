package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	shared    = "../shared"
	automatic = "delays=auto&feedthrough=auto&"
)

// refinement times automatic fits of the measured logs in ../shared, each in a new server.
func (b *bench) refinement(ctx context.Context) error {
	type log struct{ name, file, options string }
	logs := []log{
		{"cascaded_tanks", "data/cascaded_tanks.csv", automatic + "state=yEst&inputs=uEst"},
		{"silverbox", "data/silverbox.csv", automatic + "state=V2&inputs=V1&rows=40651-105712"},
		{"double_pendulum", "data/double_pendulum_train.csv", ""},
	}
	// The other logs of that folder are smaller.
	for _, l := range []struct{ name, horizon string }{{"mirror", ""}, {"schunk", "&horizon=100"}, {"crazyflie", "&horizon=50"}} {
		file := "logs/" + l.name + "_train.csv"
		inputs, err := inputsOf(filepath.Join(shared, file))
		if err != nil {
			return err
		}
		logs = append(logs, log{l.name, file, automatic + "episode=episode&max_delays=49&inputs=" + inputs + l.horizon})
	}
	heading("log", "time", "peak memory")
	for _, l := range logs {
		table, err := os.ReadFile(filepath.Join(shared, l.file))
		if err != nil {
			return err
		}
		seconds, peak, err := b.fitOnce(ctx, table, l.options)
		if err != nil {
			return err
		}
		fmt.Printf("| `%s` | %.1f s | %.0f MiB |\n", l.name, seconds, peak)
	}
	return b.benchmarks(ctx)
}

// benchmarks prints one row for all the benchmarks: the longest time, and the highest peak.
func (b *bench) benchmarks(ctx context.Context) error {
	files, _ := filepath.Glob(filepath.Join(shared, "benchmarks", "*_train.csv")) // the pattern is sound
	var longest, highest float64
	for _, file := range files {
		inputs, err := inputsOf(file)
		if err != nil {
			return err
		}
		table, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		seconds, peak, err := b.fitOnce(ctx, table, automatic+"inputs="+inputs)
		if err != nil {
			return err
		}
		longest, highest = max(longest, seconds), max(highest, peak)
	}
	fmt.Printf("| %d benchmarks, at most | %.1f s | %.0f MiB |\n", len(files), longest, highest)
	return nil
}

// inputsOf lists the columns of a benchmark whose names begin with u.
func inputsOf(file string) (string, error) {
	table, err := os.ReadFile(file)
	header, _, _ := bytes.Cut(table, []byte("\n"))
	names := strings.Split(strings.TrimSpace(string(header)), ",")
	inputs := slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, "u") })
	return strings.Join(inputs, ","), err
}

// search times the choice of a dictionary on 2,000 rows of a chaotic ring, as the states grow in number.
func (b *bench) search(ctx context.Context) error {
	heading("states", "clean", "with noise of 0.01")
	for _, d := range []int{2, 4, 10, 28, 100} {
		fmt.Printf("| %d |", d)
		for _, noise := range []float64{0, 0.01} {
			seconds, _, err := b.fitOnce(ctx, forcedRing(d, noise), "refine=false")
			if err != nil {
				return err
			}
			fmt.Printf(" %.1f s |", seconds)
		}
		fmt.Println()
	}
	return nil
}

// forcedRing returns a table of Lorenz's ring with his forcing of 8.
func forcedRing(d int, noise float64) []byte {
	ring, rng := lorenz96(d), rand.New(rand.NewPCG(1, 1))
	unforced := ring.Field
	ring.Field = func(dst, x, u []float64) {
		unforced(dst, x, u)
		for i := range dst {
			dst[i] += 8
		}
	}
	table, x := []byte(strings.Join(ring.State, ",")+"\n"), ring.Sample(rng)
	for range 2000 {
		for _, value := range x {
			table = fmt.Appendf(table, "%.17g,", value+noise*rng.NormFloat64())
		}
		table[len(table)-1] = '\n'
		x = ring.Step(x, nil, 0.02)
	}
	return table
}

func (b *bench) fitOnce(ctx context.Context, table []byte, options string) (seconds, peak float64, err error) {
	s, err := b.start(ctx)
	if err != nil {
		return 0, 0, err
	}
	defer s.stop()
	start := time.Now()
	if err := s.call(ctx, "/models?"+options, bytes.NewReader(table)); err != nil {
		return 0, 0, err
	}
	seconds = time.Since(start).Seconds()
	peak, err = s.mebibytes("VmHWM")
	return seconds, peak, err
}
