package web_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"koopd/internal/examples"
	"koopd/internal/sharedtest"
)

// The page is opened under a name other than localhost, since only then does the
// browser leave out Sec-Fetch-Site over plain HTTP.
func TestFitAndPredictThroughNginx(t *testing.T) {
	for name, tc := range map[string]struct{ prefix, location string }{
		"at the root":    {"/", "location / { proxy_pass %s; }"},
		"under a prefix": {"/tools/koopd/", "location /tools/koopd/ { proxy_pass %s/; }"},
	} {
		t.Run(name, func(t *testing.T) {
			v := newVisit(t, "")
			v.intercept = func(_ http.ResponseWriter, r *http.Request) bool {
				if r.Header.Get("Sec-Fetch-Site") != "" {
					t.Error("the browser vouches for the request, so this tests nothing")
				}
				return false
			}
			port := sharedtest.Nginx(t, fmt.Sprintf(tc.location, v.url))
			v.do(chromedp.Navigate("http://koopd.test:" + port + tc.prefix))
			v.upload(pendulumLog("t,x,v,torque", 1500), "swing.csv")
			v.enter(`[aria-label="Role of torque"]`, "input")
			v.enter("[name=degree]", "3")
			v.enter("[name=delays]", "0")
			v.enter("[name=feedthrough]", "false")
			v.fit("Predict")
			v.awaitPlots("/predict")
			v.await("pre", tc.prefix+"models/")

			const steps = 40
			v.enter("[name=x0]", "0.5")
			v.enter("[name=u]", "0.1")
			v.enter("[name=steps]", fmt.Sprint(steps))
			v.awaitPlots("steps=40")
			start := fmt.Sprintf(`{"x0": [0.5, %v], "u": [0.1%s]}`, v.describe("swing").Example.X0[1], strings.Repeat(",0.1", steps-1))
			v.expectPoints(firstSignal, ".line.strong", times(steps+1), column(v.predict("swing", "", start).States, 0))
		})
	}
}

func TestOnlyAllowedSitesCallTheAPI(t *testing.T) {
	const script = `(url) => {
		const attempt = (init) => fetch(url, init).then((reply) => reply.status, () => "blocked");
		const body = "x\n8\n4\n2\n1\n";
		Promise.all([
			attempt({method: "POST", body, headers: {"Koopd-Page": "1", "Content-Type": "text/csv", Authorization: "Bearer any"}}),
			attempt({method: "POST", body, headers: {"Koopd-Page": "1"}, mode: "no-cors"}),
		]).then((results) => { document.body.textContent = "got " + results.join(" and "); });
	}`
	for site, want := range map[string]struct {
		results string
		models  int
	}{allowedSite: {"got 201 and 0", 3}, "other.test": {"got blocked and", 1}} {
		t.Run(site, func(t *testing.T) {
			v := newVisit(t, "", examples.Duffing)
			v.excused = " " // the browser complains, in several wordings, of each request that fails
			v.intercept = func(w http.ResponseWriter, r *http.Request) bool {
				if strings.HasPrefix(r.Host, site) {
					fmt.Fprint(w, "<!doctype html><title>another site</title><body>")
				}
				return strings.HasPrefix(r.Host, site)
			}
			port := sharedtest.Nginx(t, fmt.Sprintf("location / { proxy_pass %s; }", v.url))
			v.do(chromedp.Navigate(strings.Replace(v.url, "127.0.0.1", site, 1)))
			call[chromedp.Void](v, script, "http://koopd.test:"+port+"/models?degree=1")
			v.await("body", want.results)
			expect(v, "the number of models", v.models.Stats().Models, want.models)
		})
	}
}
