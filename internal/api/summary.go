package api

import "koopd/internal/model"

func (h *Handler) holdout(c *call) (reply, error) {
	h.refresh(c)
	m, err := h.plainModel(c)
	if err != nil {
		return nil, err
	}
	if err := c.memory.Reserve(int64(m.HoldoutNumbers()) * encodedNumber); err != nil {
		return nil, err
	}
	return asJSON(m.Holdout())
}

func (h *Handler) gains(c *call) (reply, error) {
	m, err := h.model(c)
	if err != nil {
		return nil, err
	}
	var u vector
	var states []string
	q := c.query()
	bind(q, "u", &u, parseVector)
	bind(q, "states", &states, parseNames)
	if err := q.end(); err != nil {
		return nil, err
	}
	if err := h.enterByOrder(c, order(m.Info(), "")); err != nil {
		return nil, err
	}
	gains, err := m.Gains(c.ctx, model.GainsRequest{U: u, States: states, Reserve: c.memory.Reserve})
	if err != nil {
		return nil, err
	}
	return asJSON(gains)
}
