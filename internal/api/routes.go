package api

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"

	"koopd"
	"koopd/internal/fault"
)

// audience says who a route is for.
type audience int

const (
	users    audience = iota // need the token
	browsers                 // fetch the page, and send preflights, without the token
	machines                 // probe and scrape: no token, and logged only at debug level
)

type route struct {
	method, pattern string
	audience        audience
	success         int
	handle          func(*call) (reply, error)
}

func (h *Handler) routes() []route {
	const get, post, ok = http.MethodGet, http.MethodPost, http.StatusOK
	routes := []route{
		{post, "/models", users, http.StatusCreated, h.fit},
		{get, "/models", users, ok, h.list},
		{post, "/models/import", users, http.StatusCreated, h.importModel},
		{get, "/models/{id}", users, ok, h.describe},
		{http.MethodDelete, "/models/{id}", users, http.StatusNoContent, h.delete},
		{get, "/models/{id}/predict", users, ok, h.predict},
		{post, "/models/{id}/predict", users, ok, h.predict},
		{get, "/models/{id}/linearize", users, ok, h.linearize},
		{post, "/models/{id}/linearize", users, ok, h.linearize},
		{get, "/models/{id}/gains", users, ok, h.gains},
		{get, "/models/{id}/holdout", users, ok, h.holdout},
		{post, "/models/{id}/control", users, ok, h.control},
		{post, "/models/{id}/evaluate", users, ok, h.evaluate},
		{post, "/models/{id}/estimate", users, ok, h.estimate},
		{get, "/models/{id}/matrices", users, ok, h.matrices},
		{get, "/models/{id}/spectrum", users, ok, h.spectrum},
		{get, "/models/{id}/export", users, ok, h.exportModel},
		{post, "/tables/inspect", users, ok, h.inspect},
		{post, "/tables/outline", users, ok, h.outline},

		{get, "/v2", users, ok, h.serverMetadata},
		{get, "/v2/", users, ok, h.serverMetadata},
		{get, "/v2/health/live", machines, ok, h.live},
		{get, "/v2/health/ready", machines, ok, h.ready},
		{get, "/v2/models/{id}", users, ok, h.modelMetadata},
		{get, "/v2/models/{id}/ready", users, ok, h.modelReady},
		{post, "/v2/models/{id}/infer", users, ok, h.infer},
		{get, "/v2/models/{id}/versions/{version}", users, ok, h.modelMetadata},
		{get, "/v2/models/{id}/versions/{version}/ready", users, ok, h.modelReady},
		{post, "/v2/models/{id}/versions/{version}/infer", users, ok, h.infer},

		{get, "/healthz", machines, ok, h.live},
		{get, "/readyz", machines, ok, h.ready},
		{get, "/metrics", machines, ok, delegate(h.config.Metrics.Handler())},
		{get, "/openapi.yaml", users, ok, openAPI},
	}
	if page := h.config.Page; page != nil {
		routes = append(routes,
			route{get, "/", browsers, ok, delegate(page)},
			route{get, "/assets/*", browsers, ok, delegate(page)})
	}
	return routes
}

func (h *Handler) mount() {
	h.mux = chi.NewMux()
	for _, rt := range h.routes() {
		h.mux.Method(rt.method, rt.pattern, h.serve(rt))
		if rt.method == http.MethodGet {
			h.mux.Method(http.MethodHead, rt.pattern, h.serve(rt))
		}
		expected := []int{rt.success}
		if rt.audience == users { // what alerts watch for
			expected = append(expected, http.StatusTooManyRequests, http.StatusInternalServerError, http.StatusServiceUnavailable)
		}
		h.config.Metrics.Expect(rt.pattern, rt.method, expected...)
	}
	unmatched := h.serve(route{pattern: "unmatched", handle: h.unmatched})
	preflight := h.serve(route{pattern: "preflight", audience: browsers, success: http.StatusNoContent, handle: h.guard.preflight})
	fallback := func(w http.ResponseWriter, r *http.Request) {
		if isPreflight(r) {
			preflight(w, r)
		} else {
			unmatched(w, r)
		}
	}
	h.mux.NotFound(fallback)
	h.mux.MethodNotAllowed(fallback)
}

// unmatched tells a wrong method from a wrong path.
func (h *Handler) unmatched(c *call) (reply, error) {
	path := c.r.URL.EscapedPath()
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodDelete} {
		if h.mux.Match(chi.NewRouteContext(), method, path) {
			allowed = append(allowed, method)
		}
	}
	if allowed == nil {
		return nil, fault.New(fault.NotFound, "there is no route %.200q; /openapi.yaml lists the routes", path)
	}
	allow := strings.Join(allowed, ", ")
	c.Header().Set("Allow", allow)
	return nil, refuse(http.StatusMethodNotAllowed, "%.200q does not take %.20s; use %s", path, c.r.Method, allow)
}

var (
	liveReply  = content{mediaType: jsonType, bytes: []byte(`{"live":true}` + "\n")}
	readyReply = content{mediaType: jsonType, bytes: []byte(`{"live":true,"ready":true}` + "\n")}
	specReply  = content{mediaType: "application/yaml", bytes: []byte(koopd.OpenAPI)}
)

func (h *Handler) live(*call) (reply, error) { return &liveReply, nil }

// ready does not ask the store: in an outage, cached models still predict.
func (h *Handler) ready(*call) (reply, error) {
	if h.draining.Load() {
		return nil, fault.New(fault.Unavailable, "the server is shutting down")
	}
	return &readyReply, nil
}

// openAPI names a proxy's prefix as the server, so that generated clients keep it.
func openAPI(c *call) (reply, error) {
	spec := specReply
	if prefix := forwardedPrefix(c.r); prefix != "" {
		spec.bytes = bytes.Replace(spec.bytes, []byte("{url: /,"), fmt.Appendf(nil, "{url: %q,", prefix), 1)
	}
	return spec, c.query().end()
}
