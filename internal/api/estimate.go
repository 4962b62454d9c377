package api

import (
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"koopd/internal/fault"
	"koopd/internal/model"
	"koopd/internal/reproject"
)

// longestMonitor bounds the bytes of a monitor's name.
const longestMonitor = 128

type estimateRequest struct {
	data
	tuning
	Warmup      int            `json:"warmup"`
	Monitor     *string        `json:"monitor"`
	Reprojector reproject.Kind `json:"reprojector"`
	States      []string       `json:"states"`
	Readings    bool           `json:"readings"`
	Format      string         `json:"format"`
}

func (r *estimateRequest) bind(q *query) {
	r.data.bind(q)
	r.tuning.bind(q)
	bind(q, "warmup", &r.Warmup, parseInteger)
	bind(q, "monitor", &r.Monitor, optional(parseText[string]))
	bind(q, "reprojector", &r.Reprojector, parseText)
	bind(q, "states", &r.States, parseNames)
	bind(q, "readings", &r.Readings, parseSwitch)
	bind(q, "format", &r.Format, parseText)
}

func (h *Handler) estimate(c *call) (reply, error) {
	m, err := h.model(c)
	if err != nil {
		return nil, err
	}
	r, body, err := receiveBy[estimateRequest](h, c, func(b *body) error { return h.admitReadings(b, m.Info()) })
	if err != nil {
		return nil, err
	}
	csv, err := wantsCSV(r.Format, c.r.Header)
	if err != nil {
		return nil, err
	}
	if csv && r.Readings {
		return nil, fault.New(fault.Unusable, "readings: only a JSON reply has them; leave out format=csv, or readings")
	}
	if err := h.checkMonitor(r, m); err != nil {
		return nil, err
	}
	r.keepMissing = true
	src, done, err := r.openFor(body, m)
	if err != nil {
		return nil, err
	}
	defer done()
	if src == nil {
		return nil, errNoData
	}
	estimates, err := m.Estimate(c.ctx, src, model.EstimateOptions{
		Tuning: model.Tuning(r.tuning), Warmup: r.Warmup, Reprojector: r.Reprojector, States: r.States, Readings: r.Readings,
		MaxSteps: c.limits.Steps, Reserve: c.memory.Reserve,
	})
	if err != nil {
		return nil, err
	}
	report, err := json.Marshal(estimates.Data, encoding)
	if err != nil {
		return nil, err
	}
	if r.Monitor != nil {
		if err := h.config.Metrics.Monitored(*r.Monitor, estimates, c.limits.Monitors); err != nil {
			return nil, err
		}
	}
	c.Header().Add("Vary", "Accept")
	result := estimatesReply{estimates, m.Info(), report}
	if csv {
		return estimatesCSV(result), nil
	}
	return result, nil
}

// checkMonitor refuses, before any work, a monitor that could not be recorded.
func (h *Handler) checkMonitor(r *estimateRequest, m *model.Model) error {
	if r.Monitor == nil {
		return nil
	}
	name := *r.Monitor
	if name == "" || len(name) > longestMonitor || !utf8.ValidString(name) {
		return fault.New(fault.Unusable, "monitor: %.40q is no name; give 1 to %d bytes of UTF-8", name, longestMonitor)
	}
	states, err := m.ScoredStates(r.States)
	if err != nil {
		return err
	}
	return h.config.Metrics.CheckMonitor(name, states, h.config.Limits.Monitors)
}

// estimatesReply is printed as it is sent, so that it takes no more memory than its numbers.
type estimatesReply struct {
	*model.Estimates
	info *model.Info
	// report is Data in JSON.
	report jsontext.Value
}

func (r estimatesReply) send(c *call) error {
	p := printer{call: c, mediaType: jsonType}
	p.add(0, r.appendHead)
	p.addMatrix(`"states":[`, r.States, len(r.State))
	p.addMatrix(`"deviations":[`, r.Deviations, len(r.State))
	p.addMatrix(`"readings":[`, r.Readings, len(r.State))
	p.add(0, r.appendTail)
	return p.finish()
}

func (r estimatesReply) appendHead(dst []byte) []byte {
	dst = appendString(append(dst, `{"model":`...), r.info.ID)
	dst = appendStrings(append(dst, `,"state":`...), r.State)
	if r.info.DT != 0 {
		dst = jsontext.AppendFloat(append(dst, `,"dt":`...), r.info.DT, 64)
	}
	return append(dst, ',')
}

func (r estimatesReply) appendTail(dst []byte) []byte {
	dst = appendDisturbance(dst, r.Disturbance)
	dst = r.appendScores(append(dst, `"score":[`...))
	dst = append(dst, `],"scored":[`...)
	for j, count := range r.Scored {
		if j > 0 {
			dst = append(dst, ',')
		}
		dst = strconv.AppendInt(dst, int64(count), 10)
	}
	dst = strconv.AppendInt(append(dst, `],"warmup":`...), int64(r.Warmup), 10)
	dst = append(append(dst, `,"data":`...), r.report...)
	return append(appendStrings(append(dst, `,"warnings":`...), r.Warnings), "}\n"...)
}

// appendScores writes each state's mean score, or null where no reading was scored.
func (r estimatesReply) appendScores(dst []byte) []byte {
	for j, count := range r.Scored {
		if j > 0 {
			dst = append(dst, ',')
		}
		if count == 0 {
			dst = append(dst, "null"...)
		} else {
			dst = jsontext.AppendFloat(dst, r.Scores[j]/float64(count), 64)
		}
	}
	return dst
}

// estimatesCSV is the estimates as a table, with the scores and the warnings in headers.
type estimatesCSV estimatesReply

func (r estimatesCSV) send(c *call) error {
	const mostScores, mostWarnings = 100, 8 // that fit a proxy's buffer for headers
	header, width := c.Header(), len(r.State)
	header.Set("Koopd-Model", r.info.ID)
	if width <= mostScores {
		header.Set("Koopd-Score", string(estimatesReply(r).appendScores(nil)))
	}
	addWarnings(header, r.Warnings[:min(len(r.Warnings), mostWarnings)])

	p := printer{call: c, mediaType: csvType}
	p.add(0, func(dst []byte) []byte { return appendCSVHeader(dst, []string{"row"}, r.State, []string{"_deviation"}) })
	p.addRows(len(r.States)/width, 2*width+1, func(dst []byte, first, end int) []byte {
		for row := first; row < end; row++ {
			dst = strconv.AppendInt(dst, int64(row+1), 10)
			dst = appendNumbers(append(dst, ','), r.States[row*width:][:width])
			dst = append(appendNumbers(append(dst, ','), r.Deviations[row*width:][:width]), '\n')
		}
		return dst
	})
	return p.finish()
}
