package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
)

const fieldRank = 20

// fields times whole fits of wide arrays, from the upload to a stored model,
// against NumPy's arithmetic alone.
func (b *bench) fields(ctx context.Context) error {
	heading("rows × states", "koopd", "NumPy", "times as fast", "peak memory")
	for _, shape := range [][2]int{{300, 2000}, {2000, 999}, {200, 100_000}} {
		path := filepath.Join(b.dir, "field.npy")
		theirs, err := b.numpyField(ctx, shape, path)
		if err != nil {
			return err
		}
		file, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		ours, peak, err := b.fitField(ctx, file)
		if err != nil {
			return err
		}
		fmt.Printf("| %d × %d | %.3g s | %.3g s | %.1f | %.0f MiB |\n", shape[0], shape[1], ours, theirs, theirs/ours, peak)
	}
	return nil
}

// numpyField returns the better of NumPy's times on one core and on all, and leaves its data at path.
func (b *bench) numpyField(ctx context.Context, shape [2]int, path string) (float64, error) {
	best := math.Inf(1)
	for _, threads := range []int{1, runtime.NumCPU()} {
		command := exec.CommandContext(ctx, b.python, "-B", "bench/fields.py", strconv.Itoa(shape[0]), strconv.Itoa(shape[1]), strconv.Itoa(fieldRank), path)
		command.Env = append(os.Environ(), fmt.Sprint("OPENBLAS_NUM_THREADS=", threads))
		text, err := output(command)
		if err != nil {
			return 0, err
		}
		seconds, err := strconv.ParseFloat(string(bytes.TrimSpace(text)), 64)
		if err != nil {
			return 0, err
		}
		best = min(best, seconds)
	}
	return best, nil
}

// fitField returns the median time of some fits on a new server, and its peak memory
// in the first. Later peaks would count the earlier models, which stay in its cache.
func (b *bench) fitField(ctx context.Context, file []byte) (seconds, peak float64, err error) {
	s, err := b.start(ctx)
	if err != nil {
		return 0, 0, err
	}
	defer s.stop()
	seconds, err = median(9, func() error {
		err := s.call(ctx, fmt.Sprintf("/models?rank=%d&degree=1", fieldRank), bytes.NewReader(file))
		if err == nil && peak == 0 {
			peak, err = s.mebibytes("VmHWM")
		}
		return err
	})
	return seconds, peak, err
}
