// Package training streams the pairs of a data set into a QR factor, and holds
// some out in folds.
package training

import (
	"context"
	"errors"
	"io"
	"slices"

	"koopd/internal/dataset"
	"koopd/internal/dictionary"
	"koopd/internal/memory"
)

// Prefix is the beginning of the data, which a fit looks at before it decides
// how to stream the whole.
type Prefix struct {
	Schema dataset.Schema
	rows   dataset.Chunk
	// rest yields the later rows. It is nil if there are none.
	rest dataset.Stream
	// pieces has, for data that Pieces has cut, the row at which each piece began.
	pieces []int
}

// ReadPrefix reads up to limit rows. How src cuts its chunks makes no difference.
// It fails with the error of src, reserve or ctx.
func ReadPrefix(ctx context.Context, src dataset.Stream, limit int, reserve memory.Reserve) (*Prefix, error) {
	p := &Prefix{Schema: src.Schema()}
	width := p.Schema.Width()
	for ctx.Err() == nil {
		chunk, err := src.Next()
		if errors.Is(err, io.EOF) {
			return p, nil
		}
		if err != nil {
			return nil, err
		}
		have := p.Len()
		take := min(len(chunk.Values)/width, limit-have)
		if need, room := (have+take)*width, cap(p.rows.Values); need > room {
			room = min(max(need, 4*room), limit*width)
			if err := reserve.Floats(room); err != nil {
				return nil, err
			}
			p.rows.Values = append(make([]float64, 0, room), p.rows.Values...)
		}
		if left := p.rows.Take(chunk, take, width); len(left.Values) > 0 {
			p.rest = dataset.Chain(p.Schema, left, src)
			return p, nil
		}
	}
	return nil, ctx.Err()
}

// All returns the rows of p, and then the later ones, which can be read only once.
func (p *Prefix) All() dataset.Stream { return dataset.Chain(p.Schema, p.rows, p.rest) }

func (p *Prefix) channels() int { return len(p.Schema.State) + len(p.Schema.Inputs) }

// Whole reports whether the prefix is all of the data.
func (p *Prefix) Whole() bool { return p.rest == nil }

// Len returns the number of rows.
func (p *Prefix) Len() int { return len(p.rows.Values) / p.Schema.Width() }

// Alone returns the rows of p as data of their own.
func (p *Prefix) Alone() *Prefix { return &Prefix{Schema: p.Schema, rows: p.rows} }

// Pieces returns, as data of its own, up to limit rows in a few runs from across p.
func (p *Prefix) Pieces(limit int) *Prefix {
	const count = 16
	if p.Len() <= limit {
		return p.Alone()
	}
	part, width, length := &Prefix{Schema: p.Schema}, p.Schema.Width(), limit/count
	for i := range count {
		from := i * (p.Len() - length) / (count - 1)
		part.pieces = append(part.pieces, from)
		first, _ := slices.BinarySearch(p.rows.Starts, from+1)
		end, _ := slices.BinarySearch(p.rows.Starts, from+length)
		if !p.Schema.Paired {
			part.rows.Starts = append(part.rows.Starts, i*length)
		}
		for _, row := range p.rows.Starts[first:end] {
			part.rows.Starts = append(part.rows.Starts, i*length+row-from)
		}
		part.rows.Values = append(part.rows.Values, p.rows.Values[from*width:][:length*width]...)
	}
	return part
}

// Origin returns the row that a row of p had in the data from which Pieces cut p.
func (p *Prefix) Origin(row int) int {
	if p.pieces == nil {
		return row
	}
	length := p.Len() / len(p.pieces)
	return p.pieces[row/length] + row%length
}

// Episodes returns the values of each episode. A pair is an episode of two
// samples, the second of which lacks its inputs.
func (p *Prefix) Episodes() [][]float64 {
	width := p.Schema.Width()
	if p.Schema.Paired {
		return slices.Collect(slices.Chunk(p.rows.Values, width))
	}
	var list [][]float64
	from := 0
	for _, row := range append(slices.Clone(p.rows.Starts), p.Len()) {
		if row > from {
			list = append(list, p.rows.Values[from*width:row*width])
		}
		from = row
	}
	return list
}

// Pairs returns the prefix's pairs that have the given number of samples before them.
func (p *Prefix) Pairs(delays int) dictionary.Sample {
	width := p.Schema.Width()
	s := dictionary.Sample{Values: p.rows.Values, Ends: make([]int32, 0, p.Len())}
	starts, age := p.rows.Starts, 0
	for row := range p.Len() {
		if len(starts) > 0 && starts[0] == row {
			starts, age = starts[1:], 0
		}
		if p.Schema.Paired {
			s.Ends = append(s.Ends, int32(row*width+p.channels()))
		} else if age > delays {
			s.Ends = append(s.Ends, int32(row*width))
		}
		age++
	}
	return s
}

// CountPairs counts what Pairs returns.
func (p *Prefix) CountPairs(delays int) (count int) {
	if p.Schema.Paired {
		return p.Len()
	}
	from := 0
	for _, row := range p.rows.Starts {
		count += max(0, row-from-delays-1)
		from = row
	}
	return count + max(0, p.Len()-from-delays-1)
}

// RunLength counts the pairs at the front of ends that follow one another.
func RunLength(ends []int32, channels int) int {
	n := 1
	for n < len(ends) && int(ends[n]-ends[n-1]) == channels {
		n++
	}
	return n
}

// Thinned returns at most about limit of the pairs of s, evenly spaced.
func Thinned(s dictionary.Sample, limit int) dictionary.Sample {
	thinned := dictionary.Sample{Values: s.Values}
	for i := 0; i < len(s.Ends); i += len(s.Ends)/limit + 1 {
		thinned.Ends = append(thinned.Ends, s.Ends[i])
	}
	return thinned
}
