package web_test

import (
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/go-json-experiment/json"
	"go.uber.org/zap"

	"koopd/internal/api"
	"koopd/internal/examples"
	"koopd/internal/metrics"
	"koopd/internal/sharedtest"
	"koopd/internal/store"
	"koopd/internal/web"
)

// patience is long for the sake of loaded machines. No passing test waits it out.
const patience = 2 * time.Minute

// allowedSite may call the API. The browser finds every name under .test on loopback.
const allowedSite = "allowed.test"

// chromium is the context of the one browser that all tests share.
var (
	chromium     context.Context
	closeBrowser = func() {}
)

func TestMain(m *testing.M) {
	defer func() { closeBrowser() }()
	m.Run()
}

var startBrowser = sync.OnceValue(func() error {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP *.test 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // it does not start as root otherwise
	}
	allocator, cancel := chromedp.NewExecAllocator(context.Background(), options...)
	chromium, _ = chromedp.NewContext(allocator)
	closeBrowser = cancel
	return chromedp.Do(chromium)
})

// visit is a tab of the browser, and the whole service on a loopback port.
type visit struct {
	t          *testing.T
	tab        context.Context
	url, token string
	models     *store.Store
	files      string // a directory for uploads
	// excused is the text of console messages that the test provokes.
	excused string
	// intercept may answer in place of the service. Set it before the first request.
	intercept func(http.ResponseWriter, *http.Request) bool
}

// newVisit fails the test, at its end, if the page wrote to the console.
func newVisit(t *testing.T, token string, systems ...examples.System) *visit {
	t.Helper()
	sharedtest.Program(t, "chromium")
	v := &visit{t: t, token: token, files: t.TempDir()}
	v.check(startBrowser())
	var err error
	v.models, err = store.Open(t.Context(), store.Config{Location: "memory"})
	v.check(err)
	t.Cleanup(func() { v.models.Close() })
	for _, system := range systems {
		m, err := system.Fit(t.Context())
		v.check(err)
		_, err = v.models.Put(t.Context(), m, system.Name)
		v.check(err)
	}
	server := httptest.NewUnstartedServer(nil)
	_, port, _ := net.SplitHostPort(server.Listener.Addr().String())
	service := api.New(api.Config{
		Store: v.models, Metrics: metrics.New("test"), Log: zap.NewNop(), Limits: api.DefaultLimits(4 << 30), Token: token, Page: web.Handler(),
		Origins: []string{"http://" + allowedSite + ":" + port},
	})
	server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if v.intercept == nil || !v.intercept(w, r) {
			service.ServeHTTP(w, r)
		}
	})
	server.Start()
	t.Cleanup(server.Close)
	v.url = server.URL

	var closeTab context.CancelFunc
	v.tab, closeTab = chromedp.NewContext(chromium)
	console := chromedp.Console(v.tab)
	var listener sync.WaitGroup
	listener.Go(func() {
		for message, err := range console {
			if err == nil && (v.excused == "" || !strings.Contains(message.Text, v.excused)) {
				t.Errorf("the console has: %v", message)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		listener.Wait()
	})
	v.do(chromedp.EmulateViewport(1360, 1000))
	return v
}

func (v *visit) check(err error) {
	v.t.Helper()
	if err != nil {
		v.t.Fatal(err)
	}
}

func (v *visit) do(actions ...chromedp.Action[chromedp.Void]) {
	v.t.Helper()
	ctx, cancel := context.WithTimeout(v.tab, patience)
	defer cancel()
	v.check(chromedp.Do(ctx, actions...))
}

func (v *visit) open(fragment string) {
	v.t.Helper()
	v.do(chromedp.Navigate(v.url + "/" + fragment))
}

// call runs a JavaScript function in the page.
func call[T any](v *visit, function string, arguments ...string) T {
	v.t.Helper()
	list, err := json.Marshal(arguments)
	v.check(err)
	ctx, cancel := context.WithTimeout(v.tab, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, chromedp.Evaluate[T](fmt.Sprintf("(%s)(...%s)", function, list)))
	v.check(err)
	return result
}

// callModule runs a function that one of the page's modules exports.
func callModule[Result, Argument any](v *visit, module, function string, argument Argument) Result {
	v.t.Helper()
	encoded, err := json.Marshal(argument)
	v.check(err)
	call[chromedp.Void](v, `(module, name, argument) => {
		window.result = "";
		import("./assets/" + module).then((exports) => { window.result = JSON.stringify(exports[name](JSON.parse(argument))); });
	}`, module, function, string(encoded))
	var result string
	v.until("the result of "+function, func() bool {
		result = call[string](v, `() => window.result`)
		return result != ""
	})
	return decode[Result](v, []byte(result))
}

// until polls a condition. The polling of chromedp needs eval, which the page's policy forbids.
func (v *visit) until(what string, holds func() bool) {
	v.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			v.t.Fatalf("waited in vain for %s; the page says:\n%s", what, call[string](v, `() => document.body.innerText`))
		}
	}
}

func (v *visit) texts(selector string) []string {
	v.t.Helper()
	return call[[]string](v, `(s) => [...document.querySelectorAll(s)].map((e) => e.matches("input") ? e.value : e.textContent)`, selector)
}

// await waits for an element that holds the text.
func (v *visit) await(selector, text string) {
	v.t.Helper()
	v.until(fmt.Sprintf("%s with %q", selector, text), func() bool {
		return slices.ContainsFunc(v.texts(selector), func(other string) bool { return strings.Contains(other, text) })
	})
}

// awaitPlots waits until what is drawn belongs to a request that holds the text.
func (v *visit) awaitPlots(request string) {
	v.t.Helper()
	v.await(`main:has(.results[aria-busy=false] .line) pre`, request)
}

// fit presses Fit, waits for the new model's summary, and goes on to a tab.
func (v *visit) fit(tab string) {
	v.t.Helper()
	v.press("main form", "Fit")
	v.awaitPlots("holdout")
	v.press(".tabs", tab)
}

// press clicks the link or button with the text.
func (v *visit) press(within, text string) {
	v.t.Helper()
	selector := within + " :is(a, button)"
	v.await(selector, text)
	call[chromedp.Void](v, `(s, text) => [...document.querySelectorAll(s)].find((e) => e.textContent.includes(text)).click()`, selector, text)
}

// enter sets a field as a user would, with the events that go with it.
func (v *visit) enter(selector, value string) {
	v.t.Helper()
	v.await(selector, "")
	call[chromedp.Void](v, `(s, value) => {
		const field = document.querySelector(s);
		field.value = value;
		for (const type of ["input", "change"]) field.dispatchEvent(new Event(type, {bubbles: true}));
	}`, selector, value)
}

// upload gives the page files of one content.
func (v *visit) upload(content string, names ...string) {
	v.t.Helper()
	var paths []string
	for _, name := range names {
		path := filepath.Join(v.files, name)
		paths = append(paths, path)
		// Writing a file again would break an upload of it that is still under way.
		if old, err := os.ReadFile(path); err != nil || string(old) != content {
			v.check(os.WriteFile(path, []byte(content), 0o600))
		}
	}
	v.await("input[type=file]", "")
	v.do(chromedp.SetUploadFiles(chromedp.CSS("input[type=file]"), paths))
}

// download presses a button, and returns the file that the browser saves.
func (v *visit) download(button, name string) string {
	v.t.Helper()
	_, err := chromedp.CallBrowser(v.tab, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: v.files})
	v.check(err)
	v.press("main", button)
	var content []byte
	v.until("the file "+name, func() bool {
		content, _ = os.ReadFile(filepath.Join(v.files, name))
		return len(content) > 0
	})
	return string(content)
}

// request goes to the API behind the page's back.
func (v *visit) request(method, path, body string) []byte {
	v.t.Helper()
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.url+path, strings.NewReader(body))
	v.check(err)
	request.Header.Set("Authorization", "Bearer "+v.token)
	response, err := http.DefaultClient.Do(request)
	v.check(err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	v.check(err)
	if response.StatusCode >= http.StatusBadRequest {
		v.t.Fatalf("%s %s: %s", method, path, reply)
	}
	return reply
}

// runCommand gives the curl line on screen to a shell, beside the uploaded files.
func (v *visit) runCommand() []byte {
	v.t.Helper()
	sharedtest.Program(v.t, "curl")
	shell := exec.CommandContext(v.t.Context(), sharedtest.Program(v.t, "sh"))
	shell.Stdin = strings.NewReader(v.texts(".command pre")[0])
	shell.Dir, shell.Env = v.files, []string{"PATH=" + os.Getenv("PATH"), "TOKEN=" + v.token}
	output, err := shell.Output()
	v.check(err)
	return output
}

func decode[T any](v *visit, text []byte) T {
	v.t.Helper()
	var value T
	v.check(json.Unmarshal(text, &value))
	return value
}

// ruler converts the pixels of an axis to values, by the first and last of its labelled ticks.
type ruler struct{ Pixels, Values [2]float64 }

func (r ruler) perPixel() float64 { return (r.Values[1] - r.Values[0]) / (r.Pixels[1] - r.Pixels[0]) }

func (r ruler) pixel(value float64) float64 { return r.Pixels[0] + (value-r.Values[0])/r.perPixel() }

func (r ruler) value(pixel float64) float64 { return r.Values[0] + (pixel-r.Pixels[0])*r.perPixel() }

// figure is what can be measured on a plot, in pixels of the window.
type figure struct {
	X, Y   ruler
	Shapes [][][2]float64
}

// measure reads the axes of a plot, and the points of the shapes in it that match a selector.
func (v *visit) measure(plot, shapes string) figure {
	v.t.Helper()
	v.await(plot+" .tick", "")
	return call[figure](v, `(selector, shapes) => {
		const plot = document.querySelector(selector), origin = plot.querySelector("svg").getBoundingClientRect();
		const ruler = (axis) => {
			const ticks = [...plot.querySelectorAll(".tick." + axis)], ends = [ticks[0], ticks.at(-1)];
			return {
				Pixels: ends.map((tick) => origin[axis] + Number(tick.firstChild.getAttribute(axis + "1"))),
				Values: ends.map((tick) => Number(tick.textContent.replaceAll("−", "-"))),
			};
		};
		const points = (shape) => ["d", "points", "cx", "cy"].flatMap((name) => shape.getAttribute(name) ?? []).join(",")
			.split(/[ML ]/).filter(Boolean).map((pair) => pair.split(",").map((pixel, i) => Number(pixel) + origin["xy"[i]]));
		return {X: ruler("x"), Y: ruler("y"), Shapes: [...plot.querySelectorAll(shapes)].map(points)};
	}`, plot, shapes)
}

// expectPoints holds the shapes of a plot, taken together, against values, to the rounding of their pixels.
func (v *visit) expectPoints(plot, shapes string, xs, ys []float64) {
	v.t.Helper()
	f := v.measure(plot, shapes)
	points := slices.Concat(f.Shapes...)
	if len(points) != len(xs) || len(xs) == 0 {
		v.t.Fatalf("%s %s has %d points, want %d", plot, shapes, len(points), len(xs))
	}
	for k, point := range points {
		if x, y := f.X.pixel(xs[k]), f.Y.pixel(ys[k]); !(math.Hypot(point[0]-x, point[1]-y) < 0.01) {
			v.t.Fatalf("%s %s: point %d is at %v, but (%g, %g) belongs at [%.2f %.2f]", plot, shapes, k, point, xs[k], ys[k], x, y)
		}
	}
}
