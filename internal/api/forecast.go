package api

import (
	"bytes"
	"encoding/csv"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"koopd/internal/model"
)

// forecast is the reply to a prediction. It is the hottest one, and so has
// encoders of its own.
type forecast struct {
	info        *model.Info
	predictions []model.Prediction
	batch       bool
}

func statusText(diverged bool) string {
	if diverged {
		return "diverged"
	}
	return "ok"
}

func (f forecast) send(c *call) error {
	const envelope = 8 // the work of the fields around the states, in numbers
	p := printer{call: c, mediaType: jsonType}
	width := len(f.info.State)
	for i := 0; i < len(f.predictions) && p.err == nil; i++ {
		p.add(envelope, func(dst []byte) []byte { return f.appendHead(dst, i) })
		p.addMatrix(`"states":[`, f.predictions[i].States, width)
		p.addMatrix(`"lower":[`, f.predictions[i].Lower, width)
		p.addMatrix(`"upper":[`, f.predictions[i].Upper, width)
		p.add(0, func(dst []byte) []byte { return f.appendTail(dst, i) })
	}
	return p.finish()
}

func (f forecast) appendHead(dst []byte, i int) []byte {
	if f.batch && i == 0 {
		dst = append(dst, `{"results":[`...)
	}
	dst = appendString(append(dst, `{"model":`...), f.info.ID)
	dst = appendString(append(dst, `,"reprojector":`...), string(f.predictions[i].Reprojector))
	dst = appendStrings(append(dst, `,"state":`...), f.info.State)
	if f.info.DT != 0 {
		dst = jsontext.AppendFloat(append(dst, `,"dt":`...), f.info.DT, 64)
	}
	dst = appendString(append(dst, `,"status":`...), statusText(f.predictions[i].Diverged))
	return append(dst, ',')
}

func (f forecast) appendTail(dst []byte, i int) []byte {
	p := &f.predictions[i]
	dst = appendDisturbance(dst, p.Disturbance)
	dst = strconv.AppendInt(append(dst, `"solver":{"solves":`...), int64(p.Solver.Solves), 10)
	dst = strconv.AppendInt(append(dst, `,"iterations":`...), int64(p.Solver.Iterations), 10)
	dst = strconv.AppendInt(append(dst, `,"unconverged":`...), int64(p.Solver.Unconverged), 10)
	dst = appendStrings(append(dst, `},"warnings":`...), p.Warnings)
	switch {
	case !f.batch:
		return append(dst, "}\n"...)
	case i < len(f.predictions)-1:
		return append(dst, "},"...)
	}
	return append(dst, "}]}\n"...)
}

// appendNumbers writes the shortest text that reads back as the same bits.
// A NaN, which stands for a missing reading, becomes null.
func appendNumbers(dst []byte, values []float64) []byte {
	for i, x := range values {
		if i > 0 {
			dst = append(dst, ',')
		}
		if math.IsNaN(x) {
			dst = append(dst, "null"...)
		} else {
			dst = jsontext.AppendFloat(dst, x, 64)
		}
	}
	return dst
}

func appendString(dst []byte, s string) []byte {
	dst, _ = jsontext.AppendQuote(dst, s) // it replaces bad UTF-8, and then says so
	return dst
}

func appendStrings(dst []byte, list []string) []byte {
	dst = append(dst, '[')
	for i, s := range list {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendString(dst, s)
	}
	return append(dst, ']')
}

// summary tells of a whole batch at once, for the replies that have no place
// for each run's status. It keeps the first few warnings.
func (f forecast) summary() (status string, warnings []string) {
	const most = 8
	diverged := false
	for i := range f.predictions {
		p := &f.predictions[i]
		diverged = diverged || p.Diverged
		for _, warning := range p.Warnings[:min(len(p.Warnings), most-len(warnings))] {
			if f.batch {
				warning = "batch[" + strconv.Itoa(i) + "]: " + warning
			}
			warnings = append(warnings, warning)
		}
	}
	return statusText(diverged), warnings
}

// forecastCSV is a forecast as a table, with the rest in headers.
type forecastCSV forecast

func (f forecastCSV) send(c *call) error {
	status, warnings := forecast(f).summary()
	header := c.Header()
	header.Set("Koopd-Model", f.info.ID)
	header.Set("Koopd-Reprojector", string(f.predictions[0].Reprojector))
	header.Set("Koopd-Status", status)
	addWarnings(header, warnings)

	bands := slices.ContainsFunc(f.predictions, func(p model.Prediction) bool { return p.Lower != nil })
	p := printer{call: c, mediaType: csvType}
	p.add(0, func(dst []byte) []byte { return f.appendHeader(dst, bands) })
	width := len(f.info.State)
	for i := 0; i < len(f.predictions) && p.err == nil; i++ {
		p.addRows(len(f.predictions[i].States)/width, width+1, func(dst []byte, first, end int) []byte {
			for step := first; step < end; step++ {
				dst = f.appendRow(dst, i, step, bands)
			}
			return dst
		})
	}
	return p.finish()
}

// timed reports whether there is a time step, and no count of steps overflows it.
func (f forecastCSV) timed() bool { return f.info.DT != 0 && f.info.DT < math.MaxFloat64/math.MaxInt }

func addWarnings(header http.Header, warnings []string) {
	for _, warning := range warnings {
		header.Add("Koopd-Warning", strconv.QuoteToASCII(warning[:min(len(warning), 300)]))
	}
}

func (f forecastCSV) appendHeader(dst []byte, bands bool) []byte {
	var leading, suffixes []string
	if f.batch {
		leading = append(leading, "episode")
	}
	if f.timed() {
		leading = append(leading, "t")
	} else {
		leading = append(leading, "step")
	}
	if bands {
		suffixes = []string{"_lower", "_upper"}
	}
	return appendCSVHeader(dst, leading, f.info.State, suffixes)
}

// appendCSVHeader writes the leading names, the states, and then the states again with each suffix.
func appendCSVHeader(dst []byte, leading, state, suffixes []string) []byte {
	taken := make(map[string]bool, len(state))
	for _, name := range state {
		taken[name] = true
	}
	own := func(name string) string { // the states keep their names
		for taken[name] {
			name += "_"
		}
		return name
	}
	var names []string
	for _, name := range leading {
		names = append(names, own(name))
	}
	names = append(names, state...)
	for _, suffix := range suffixes {
		for _, name := range state {
			names = append(names, own(name+suffix))
		}
	}
	for i, name := range names {
		if strings.IndexAny(strings.TrimLeft(name, " "), "=+-@\t\r\n") == 0 { // a spreadsheet would run it
			names[i] = "'" + name
		}
	}
	text := bytes.NewBuffer(dst)
	_ = csv.NewWriter(text).WriteAll([][]string{names}) // a Buffer takes every write
	return text.Bytes()
}

func (f forecastCSV) appendRow(dst []byte, episode, step int, bands bool) []byte {
	if f.batch {
		dst = append(strconv.AppendInt(dst, int64(episode), 10), ',')
	}
	if f.timed() {
		dst = strconv.AppendFloat(dst, float64(step)*f.info.DT, 'g', 15, 64) // 0.3, not 0.30000000000000004
	} else {
		dst = strconv.AppendInt(dst, int64(step), 10)
	}
	p, width := &f.predictions[episode], len(f.info.State)
	from, to := step*width, (step+1)*width
	dst = appendNumbers(append(dst, ','), p.States[from:to])
	switch {
	case to <= len(p.Lower):
		dst = appendNumbers(append(dst, ','), p.Lower[from:to])
		dst = appendNumbers(append(dst, ','), p.Upper[from:to])
	case bands: // past their reach
		for range 2 * width {
			dst = append(dst, ',')
		}
	}
	return append(dst, '\n')
}
