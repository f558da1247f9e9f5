package testcluster

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// S3URL is the bucket and the prefix that every S3 has.
const S3URL = "s3://bucket/some/prefix"

// The credentials that every S3 wants.
const (
	S3Key    = "test-key"
	S3Secret = "test-secret"
)

// useTestCredentials also keeps the tests from a developer's own.
var useTestCredentials = sync.OnceFunc(func() {
	os.Setenv("AWS_ACCESS_KEY_ID", S3Key)
	os.Setenv("AWS_SECRET_ACCESS_KEY", S3Secret)
	for _, name := range []string{"AWS_SESSION_TOKEN", "AWS_REGION", "AWS_DEFAULT_REGION"} {
		os.Unsetenv(name)
	}
})

// Interceptor handles a request to an S3, and may pass it on to the server.
type Interceptor func(w http.ResponseWriter, req *http.Request, server http.Handler)

// S3 is a real S3 server, versitygw, which keeps each object as a file.
type S3 struct {
	// Endpoint is a proxy, whose requests an Interceptor sees. Direct is the server itself.
	Endpoint, Direct string

	tb          testing.TB
	root        string
	cmd         *exec.Cmd
	proxy       http.Handler
	interceptor atomic.Pointer[Interceptor]
}

// StartS3 starts a server with an empty bucket.
func StartS3(tb testing.TB) *S3 {
	tb.Helper()
	useTestCredentials()
	s := &S3{tb: tb, root: tb.TempDir(), Direct: fmt.Sprint("http://127.0.0.1:", FreePorts())}
	must(tb, os.Mkdir(filepath.Join(s.root, "bucket"), 0o700))
	s.Start()
	tb.Cleanup(s.Kill)

	target, err := url.Parse(s.Direct)
	must(tb, err)
	server := httputil.NewSingleHostReverseProxy(target) // which keeps the signed Host
	server.Transport, server.ErrorLog = &http.Transport{MaxIdleConnsPerHost: 64}, log.New(io.Discard, "", 0)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if intercept := s.interceptor.Load(); intercept != nil && *intercept != nil {
			(*intercept)(w, req, server)
		} else {
			server.ServeHTTP(w, req)
		}
	}))
	tb.Cleanup(func() {
		proxy.CloseClientConnections()
		proxy.Close()
	})
	s.Endpoint = proxy.URL
	s.proxy = proxy.Config.Handler
	return s
}

// serveIn offers Endpoint on the loopback of another host.
func (s *S3) serveIn(host *namespace) {
	var listener net.Listener
	must(s.tb, host.do(func() (err error) {
		listener, err = net.Listen("tcp", strings.TrimPrefix(s.Endpoint, "http://"))
		return err
	}))
	server := &http.Server{Handler: s.proxy, ErrorLog: log.New(io.Discard, "", 0)}
	go func() { _ = server.Serve(listener) }() // until it is closed
	s.tb.Cleanup(func() { server.Close() })
}

// Start starts the server's process, and waits for it.
func (s *S3) Start() {
	s.tb.Helper()
	addr := strings.TrimPrefix(s.Direct, "http://")
	s.cmd = exec.Command(Need(s.tb, "versitygw"), "--port", addr, "--access", S3Key, "--secret", S3Secret, "--keep-alive", "--quiet", "posix", s.root)
	dieWithParent(s.cmd)
	must(s.tb, s.cmd.Start())
	Eventually(s.tb, "the S3 server", func() error {
		conn, err := net.Dial("tcp", addr)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

// Kill ends the process.
func (s *S3) Kill() {
	_ = s.cmd.Process.Kill() // it may have been killed before
	_ = s.cmd.Wait()
}

// Intercept sets who handles the requests to Endpoint from now on; nil is the server.
func (s *S3) Intercept(m Interceptor) { s.interceptor.Store(&m) }

// Flags point a command at S3URL.
func (s *S3) Flags() []string { return []string{"--chunk-store", S3URL, "--s3-endpoint", s.Endpoint} }

// Path returns the file of an object under the prefix.
func (s *S3) Path(name string) string {
	return filepath.Join(s.root, strings.TrimPrefix(S3URL, "s3://"), name)
}

// Objects returns the files of the objects whose names begin with a chunk's hash, or any for "".
func (s *S3) Objects(hash string) []string {
	files, _ := filepath.Glob(s.Path("chunks/" + hash + "*")) // the pattern is sound
	return files
}

// againstS3 holds the tests that RunAgainstS3 has started.
var againstS3 sync.Map

// RunAgainstS3 runs tests once more, with the chunks of each cluster in an S3 of its own.
func RunAgainstS3(t *testing.T, tests ...func(*testing.T)) {
	for _, test := range tests {
		_, name, _ := strings.Cut(runtime.FuncForPC(reflect.ValueOf(test).Pointer()).Name(), ".Test")
		t.Run(name, func(t *testing.T) {
			againstS3.Store(t, true)
			test(t)
		})
	}
}

// WantsS3 reports whether RunAgainstS3 has started a test.
func WantsS3(tb testing.TB) bool {
	_, found := againstS3.Load(tb)
	return found
}

// MarkEntries is the most log entries that the leader has written since a time to
// refresh the marks in the test's bucket, which it does every five seconds.
func MarkEntries(tb testing.TB, since time.Time) uint64 {
	if !WantsS3(tb) {
		return 0
	}
	return 1 + uint64(time.Since(since)/(5*time.Second))
}
