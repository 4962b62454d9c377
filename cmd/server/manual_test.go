package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"koopd/internal/examples"
	"koopd/internal/sharedtest"
)

func readManual(t *testing.T, page string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(sharedtest.Root(t), "docs", page))
	check(t, err)
	return string(text)
}

// runScript runs a script in dir, with no proxy and no other setting of the user's.
func runScript(t *testing.T, dir, program, script string) string {
	t.Helper()
	command := exec.Command(sharedtest.Program(t, program), "-c", script)
	command.Dir, command.Env = dir, []string{"PATH=" + os.Getenv("PATH")}
	text, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s\nfails (%v): %.1000s", script, err, text)
	}
	return string(text)
}

var printedCurl = regexp.MustCompile(`curl .*`)

func checkPrintedCommand(t *testing.T, command string) {
	t.Helper()
	sharedtest.Program(t, "curl")
	reply := runScript(t, "", "sh", command)
	if !strings.Contains(reply, `"status":"ok","states":[[1.5,0],`) || !strings.Contains(reply, `"warnings":[]`) {
		t.Errorf("%s gives %s", command, reply)
	}
}

func TestPrintedCommandWorks(t *testing.T) {
	secure, _ := tlsFlags(t)
	for _, args := range [][]string{nil, append(secure, "-token-file", writeFile(t, "it's a token", []byte("sesame\n")))} {
		s := startServer(t, append(args, "-examples")...)
		checkPrintedCommand(t, printedCurl.FindString(s.stdout.String()))
	}
}

// follow runs the sh and python blocks of some pages, as written but for the port, against
// a new server with the examples. It returns what each block printed.
func follow(t *testing.T, pages ...string) (printed []string) {
	t.Helper()
	sharedtest.Program(t, "curl")
	s, dir := startServer(t, "-examples"), t.TempDir()
	for _, page := range pages {
		text := strings.ReplaceAll(readManual(t, page), "localhost:8080", s.listener.Addr().String())
		for _, block := range regexp.MustCompile("(?s)```(sh|python)\n(.*?)```").FindAllStringSubmatch(text, -1) {
			program, script := "python3", block[2]
			if block[1] == "sh" {
				program, script = "bash", "set -eo pipefail; curl() { command curl --silent --fail-with-body \"$@\"; }\n"+script
			}
			printed = append(printed, runScript(t, dir, program, script))
		}
	}
	return printed
}

// A request that is refused fails its block.
func TestManualExamplesWork(t *testing.T) {
	printed := follow(t, "api.md", "control.md")
	plan := printed[len(printed)-2]
	if !strings.Contains(plan, `"status":"optimal"`) {
		t.Errorf("the plan is %s", plan)
	}
}

// The README's model is fitted on one trajectory, and asked about another.
func TestReadmeCommandsWork(t *testing.T) {
	replies := strings.Split(strings.TrimSpace(follow(t, "../README.md")[0]), "\n")
	var prediction struct{ States [][]float64 }
	check(t, json.Unmarshal([]byte(replies[len(replies)-2]), &prediction))
	if want := examples.Lorenz.Step([]float64{-5, -7, 20}, nil, 0.03); len(prediction.States) != 4 || !floats.EqualApprox(prediction.States[3], want, 1e-6) {
		t.Errorf("got %v, want it to end at %v", prediction.States, want)
	}
	if plan := replies[len(replies)-1]; !strings.Contains(plan, `"status":"optimal"`) || !strings.Contains(plan, `"warnings":[]`) {
		t.Errorf("the plan is %s", plan)
	}
}

func TestManualListsEveryFlagAndMetric(t *testing.T) {
	manual := readManual(t, "operating.md")
	var usage strings.Builder
	_, _ = parseOptions([]string{"-help"}, os.Getenv, 1<<30, &usage)
	s := startServer(t, "-examples")
	s.want(t, http.StatusOK, "POST /models/duffing/estimate?monitor=m", "x,v\n1,0\n1,0\n") // its metrics have no series before
	metrics := s.want(t, http.StatusOK, "GET /metrics", "")
	known := make(map[string]bool)
	for _, match := range regexp.MustCompile(`(?m)^(?:  |# TYPE )(-[a-z0-9-]+|koopd_\w+)`).FindAllStringSubmatch(usage.String()+metrics, -1) {
		known[match[1]] = true
		if !strings.Contains(manual, "`"+match[1]+"`") {
			t.Errorf("docs/operating.md lacks %s", match[1])
		}
	}
	if !known["-addr"] || !known["koopd_models"] {
		t.Fatalf("found only %v in the usage and the metrics", known)
	}
	for _, match := range regexp.MustCompile("`(-[a-z0-9-]+|koopd_\\w+)`").FindAllStringSubmatch(manual, -1) {
		if !known[match[1]] {
			t.Errorf("docs/operating.md has %s, but the server has not", match[1])
		}
	}
}

// The program's last state is that of the Duffing oscillator after one second.
func TestExportedProgramWorks(t *testing.T) {
	sharedtest.Program(t, "cc")
	printed := strings.Fields(follow(t, "export.md")[0])
	got := make([]float64, 2)
	_, err := fmt.Sscan(strings.Join(printed[len(printed)-2:], " "), &got[0], &got[1])
	if want := examples.Duffing.Step([]float64{1.5, 0}, nil, 1); err != nil || !floats.EqualApprox(got, want, 1e-4) {
		t.Errorf("got %v (%v), want %v", got, err, want)
	}
}

// anchors returns the fragments by which GitHub links to a page's headings.
func anchors(page string) (fragments []string) {
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(prose(page), -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(heading[1]), "")
		fragments = append(fragments, strings.ReplaceAll(words, " ", "-"))
	}
	return fragments
}

// prose returns a page without its blocks of code.
func prose(page string) string {
	return regexp.MustCompile("(?s)```.*?```").ReplaceAllString(page, "")
}

func TestManualLinksResolve(t *testing.T) {
	docs := filepath.Join(sharedtest.Root(t), "docs")
	pages, err := fs.Glob(os.DirFS(docs), "*.md")
	check(t, err)
	linked := make(map[string]bool)
	for _, page := range append(pages, "../README.md") {
		// A colon marks a link to another site.
		for _, link := range regexp.MustCompile(`\]\(([^:#)]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(prose(readManual(t, page)), -1) {
			target, fragment := page, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			path := filepath.Join(docs, target)
			linked[path] = true
			text, err := os.ReadFile(path)
			if err != nil {
				t.Errorf("%s has a dead link: %v", page, err)
			} else if fragment != "" && !slices.Contains(anchors(string(text)), fragment) {
				t.Errorf("%s links to #%s, but %s has no such heading", page, fragment, target)
			}
		}
	}
	for _, page := range pages {
		if !linked[filepath.Join(docs, page)] {
			t.Errorf("nothing links to %s", page)
		}
	}
}
