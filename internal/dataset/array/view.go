package array

import (
	"cmp"
	"io"
	"math"

	"koopd/internal/dataset/table"
	"koopd/internal/fault"
)

// view reads a variable as a matrix of items, with a row for each sample.
type view struct {
	*Variable
	length   int // in rows
	items    int // in a row
	decoders []decoder
	// plane is nil unless a sample is 2-D.
	plane *table.Plane
	// The strides are in bytes.
	rowStride, itemStride int
	// stream is set if the rows are read as they come, into Data.
	stream io.Reader
}

func newView(v *Variable, samples int, snapshots string, o *Options) (*view, error) {
	if len(v.axes()) > 2 && v.Snapshots == "" && snapshots == "" {
		return nil, fault.New(fault.Unusable, "%s has more than two axes; for runs × samples × states, pass snapshots=episodes, and for a field, pass snapshots=rows if time is the first axis or snapshots=columns if it is the last", v.describe())
	}
	axis, _ := v.fit(samples, snapshots)
	w := &view{Variable: v, length: axis.length, items: v.size() / axis.length}
	w.plane = v.plane(axis)
	if w.items > table.MaxColumns/len(v.Fields) {
		return nil, fault.New(fault.TooLarge, "%s has more than %d values in a sample; if time is its other axis, pass snapshots=columns, or leave that out", v.describe(), table.MaxColumns)
	}
	for _, f := range v.Fields {
		w.decoders = append(w.decoders, decoder{Element: f.Element, labels: o.Labels})
	}
	if inOrder := w.items == 1 || axis.first != v.ColumnMajor; !inOrder {
		w.rowStride, w.itemStride = v.ItemSize, w.length*v.ItemSize
		return w, v.load(o.Budget)
	}
	w.rowStride, w.itemStride = w.items*v.ItemSize, v.ItemSize
	if v.Open == nil {
		return w, nil
	}
	if w.rowStride > table.MaxRowBytes {
		return nil, fault.New(fault.TooLarge, "%s: %w; leave out its text", v.quoted(), table.ErrLongRow)
	}
	var err error
	if w.stream, err = v.Open(); err != nil {
		return nil, err
	}
	return w, o.Budget.Take(int64(64<<10 + w.rowStride)) // what a decompressor and Data hold
}

// width returns the number of columns.
func (w *view) width() int { return w.items * len(w.Fields) }

// checkEnd fails with fault.Malformed unless r has ended, which is when a
// decompressor compares its checksum.
func checkEnd(r io.Reader) error {
	rest, _, err := table.Fill(make([]byte, 0, 1), r)
	if len(rest) > 0 {
		return fault.New(fault.Malformed, "an array is followed by more data than its header says; save each array once, in a file of its own or in an .npz")
	}
	return err
}

func (w *view) columns(name string, aliases []string) []*table.Column {
	columns := make([]*table.Column, 0, w.width())
	storage := make([]table.Column, w.width())
	for i := range w.items {
		component := func(name string) string {
			if name == "" || w.items == 1 {
				return name
			}
			return table.Component(name, i)
		}
		for _, f := range w.Fields {
			c := &storage[len(columns)]
			*c = table.Column{Name: component(cmp.Or(f.Name, name)), Unit: f.Unit, Kind: f.kind(), Role: f.Role, Plane: w.plane}
			c.Stamps.Dated = f.Class == Datetime
			for _, alias := range aliases {
				c.Aliases = append(c.Aliases, component(alias))
			}
			if w.Doubt != "" && f.Name != "" { // the name that it has if snapshots is given
				c.Aliases = []string{table.PositionalName(len(columns))}
			}
			columns = append(columns, c)
		}
	}
	return columns
}

// read writes count rows from the first on, width apart, and returns how many there
// were. An array that is one row shorter than the table gets a last row of NaN.
func (w *view) read(dst []float64, width, first, count int) (int, error) {
	own := min(count, w.length-first)
	if own < count {
		for j := range w.width() {
			dst[own*width+j] = math.NaN()
		}
	}
	if w.stream != nil {
		if done, err := w.readStream(dst, width, own); err != nil {
			return done, err
		}
	} else if own > 0 {
		w.decode(dst, width, w.Data[first*w.rowStride:], own)
	}
	return count, nil
}

func (w *view) readStream(dst []float64, width, rows int) (int, error) {
	most := max(1, 32<<10/w.rowStride)
	if w.Data == nil {
		w.Data = make([]byte, most*w.rowStride)
	}
	for done := 0; done < rows; {
		size := min(most, rows-done) * w.rowStride
		data, _, err := table.Fill(w.Data[:0:size], w.stream)
		if n := len(data) / w.rowStride; n > 0 {
			w.decode(dst[done*width:], width, data, n)
			done += n
		}
		if len(data) < size && err == nil {
			err = table.Damaged(io.EOF)
		}
		if err != nil {
			return done, err
		}
	}
	return rows, nil
}

// decode goes through src in the order of its storage.
func (w *view) decode(dst []float64, width int, src []byte, rows int) {
	fields := len(w.Fields)
	for f := range w.Fields {
		d, offset := &w.decoders[f], w.Fields[f].Offset
		if w.itemStride < w.rowStride {
			for i := range rows {
				d.decode(dst[i*width+f:], fields, src[i*w.rowStride+offset:], w.itemStride, w.items)
			}
			continue
		}
		for j := range w.items {
			d.decode(dst[j*fields+f:], width, src[j*w.itemStride+offset:], w.rowStride, rows)
		}
	}
}
