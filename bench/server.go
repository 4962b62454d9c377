package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// server is a koopd process on loopback, with a disk store and its usual log.
type server struct {
	url     string
	process *exec.Cmd
	client  *http.Client
}

func (b *bench) start(ctx context.Context, flags ...string) (*server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	addr := listener.Addr().String()
	if err := listener.Close(); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(b.dir, "server")
	if err != nil {
		return nil, err
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	s := &server{
		url:     "http://" + addr,
		process: exec.CommandContext(ctx, b.binary, append(flags, "-addr", addr, "-store", filepath.Join(dir, "models"))...),
		client:  &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 1024, DisableCompression: true}},
	}
	s.process.Stderr = log
	if err := s.process.Start(); err != nil {
		return nil, err
	}
	for range 200 {
		if err = s.call(ctx, "/readyz", nil); err == nil {
			return s, nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	s.stop()
	return nil, err
}

func (s *server) stop() {
	_ = s.process.Process.Kill()
	_ = s.process.Wait()
}

// send gets path, or posts a body to it. The caller closes the reply's body.
func (s *server) send(ctx context.Context, path string, body io.Reader) (*http.Response, error) {
	method := http.MethodGet
	if body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, body)
	if err != nil {
		return nil, err
	}
	return s.client.Do(request)
}

// status sends a request, and reads the whole reply.
func (s *server) status(ctx context.Context, path string, body io.Reader) (int, error) {
	response, err := s.send(ctx, path, body)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	return response.StatusCode, err
}

// call is status for a request that must succeed.
func (s *server) call(ctx context.Context, path string, body io.Reader) error {
	code, err := s.status(ctx, path, body)
	if err == nil && code >= 300 {
		err = fmt.Errorf("%s answered %d", path, code)
	}
	return err
}

// connection takes one request at a time on the caller's goroutine, as the client of
// a control loop would. An http.Client adds two hand-overs between threads.
type connection struct {
	net.Conn
	replies *bufio.Reader
}

func (s *server) connect(ctx context.Context) (connection, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", strings.TrimPrefix(s.url, "http://"))
	return connection{conn, bufio.NewReaderSize(conn, 1<<16)}, err
}

// post reads the whole reply to a request that must succeed.
func (c connection) post(path string, body []byte, reply *bytes.Buffer) error {
	if _, err := fmt.Fprintf(c, "POST %s HTTP/1.1\r\nHost: bench\r\nContent-Length: %d\r\n\r\n%s", path, len(body), body); err != nil {
		return err
	}
	response, err := http.ReadResponse(c.replies, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	reply.Reset()
	if _, err := reply.ReadFrom(response.Body); err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answered %d: %.300s", path, response.StatusCode, reply)
	}
	return nil
}

// mebibytes returns a field of the process's status: VmRSS, or VmHWM for its peak.
func (s *server) mebibytes(field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), field+":")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes / 1024, err
}
