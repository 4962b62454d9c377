// Package pod reduces many states to the few coordinates of their proper
// orthogonal decomposition, and takes coordinates back to states.
package pod

import (
	"context"
	"errors"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"koopd/internal/dataset"
	"koopd/internal/linalg"
	"koopd/internal/memory"
)

// The modes come from the first heldFloats values, but from at least fewestHeld
// rows and at most mostHeld. Later rows stream past them.
const (
	heldFloats           = 1 << 25
	fewestHeld, mostHeld = 1 << 10, 1 << 17
)

// Snapshots is the beginning of some data, in memory, and the source of its rest.
type Snapshots struct {
	src    dataset.Stream
	schema dataset.Schema
	// blocks hold the rows, so that none is copied as more arrive.
	blocks []*mat.Dense
	starts []int
	rows   int
	// pending has the rows that were read from src, and not yet taken.
	pending dataset.Chunk
	ended   bool
}

// Read holds the first rows of src. It fails with the error of src, reserve or ctx.
func Read(ctx context.Context, src dataset.Stream, reserve memory.Reserve) (*Snapshots, error) {
	s := &Snapshots{src: src, schema: src.Schema()}
	width := s.schema.Width()
	for limit := min(max(heldFloats/width, fewestHeld), mostHeld); s.rows < limit && !s.ended; {
		if err := reserve.Floats(s.blockRows() * width); err != nil {
			return nil, err
		}
		block, err := s.next(ctx, make([]float64, s.blockRows()*width))
		if err != nil {
			return nil, err
		}
		for _, row := range block.Starts {
			s.starts = append(s.starts, s.rows+row)
		}
		if rows := len(block.Values) / width; rows > 0 {
			s.blocks, s.rows = append(s.blocks, mat.NewDense(rows, width, block.Values)), s.rows+rows
		}
	}
	return s, nil
}

// blockRows is large enough to amortise a pass over the modes.
func (s *Snapshots) blockRows() int { return max(32, linalg.Padded(1<<17/s.schema.Width())) }

// next fills a buffer with rows of the source. It has fewer only at the end.
func (s *Snapshots) next(ctx context.Context, buffer []float64) (dataset.Chunk, error) {
	width, block := s.schema.Width(), dataset.Chunk{Values: buffer[:0]}
	for len(block.Values) < len(buffer) && !s.ended && ctx.Err() == nil {
		if len(s.pending.Values) == 0 {
			chunk, err := s.src.Next()
			if s.ended = errors.Is(err, io.EOF); s.ended {
				break
			} else if err != nil {
				return block, err
			}
			s.pending = chunk
		}
		s.pending = block.Take(s.pending, min(len(s.pending.Values), len(buffer)-len(block.Values))/width, width)
	}
	return block, ctx.Err()
}

// Len returns the number of rows that are held.
func (s *Snapshots) Len() int { return s.rows }

// States returns the names of the states.
func (s *Snapshots) States() []string { return s.schema.State }

// Pairs counts the pairs in the held rows, without delays.
func (s *Snapshots) Pairs() int { return s.rows - len(s.starts) }

// Row returns a held row, which the caller must not change.
func (s *Snapshots) Row(row int) []float64 {
	return s.blocks[row/s.blockRows()].RawRowView(row % s.blockRows())
}

// State returns a copy of the state in a held row.
func (s *Snapshots) State(row int) []float64 {
	return slices.Clone(s.Row(row)[:len(s.schema.State)])
}

// sides returns the states of some rows and, if those are pairs, their successors.
func sides(schema dataset.Schema, rows *mat.Dense) []*mat.Dense {
	count, width := rows.Dims()
	d := len(schema.State)
	if schema.Paired {
		return []*mat.Dense{linalg.Part(rows, 0, count, 0, d), linalg.Part(rows, 0, count, width-d, width)}
	}
	return []*mat.Dense{linalg.Part(rows, 0, count, 0, d)}
}
