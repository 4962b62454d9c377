//go:build unix

package main

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"koopd/internal/sharedtest"
)

// The README's first block runs as written, but for the port, the store and the program's folder.
func TestReadmeBuildsAndRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("this links the server twice")
	}
	block := regexp.MustCompile("(?s)```\n(.*?)```").FindStringSubmatch(readManual(t, "../README.md"))[1]
	for line := range strings.Lines(block) {
		line, _, _ = strings.Cut(line, "#")
		args := strings.Fields(line)
		switch strings.Join(args[:2], " ") {
		case "go run":
			checkServesExamples(t, args)
		case "go build":
			program := &args[slices.Index(args, "-o")+1]
			*program = filepath.Join(t.TempDir(), *program)
			check(t, atRoot(t, args).Run())
			checkServesExamples(t, []string{*program, "-examples"})
		default:
			if !strings.Contains(readManual(t, "../.ci/run"), "\t"+strings.Join(args, " ")+"\n") {
				t.Errorf("neither this test nor CI runs %s", line)
			}
		}
	}
}

func atRoot(t *testing.T, args []string) *exec.Cmd {
	t.Helper()
	command := exec.Command(args[0], args[1:]...)
	command.Dir = sharedtest.Root(t)
	return command
}

// checkServesExamples starts a server by a command, and runs the curl line that it prints.
func checkServesExamples(t *testing.T, args []string) {
	t.Helper()
	command := atRoot(t, args)
	command.Env = append(os.Environ(), "KOOPD_ADDR=127.0.0.1:0", "KOOPD_STORE="+t.TempDir())
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // go run passes no signal on to its child
	stdout, err := command.StdoutPipe()
	check(t, err)
	check(t, command.Start())
	defer func() {
		_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) // it may have ended already
		_ = command.Wait()
	}()
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if curl := printedCurl.FindString(lines.Text()); curl != "" {
			checkPrintedCommand(t, curl)
			return
		}
	}
	t.Errorf("%s printed no curl line", args)
}
