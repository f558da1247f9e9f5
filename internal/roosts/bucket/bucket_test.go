package bucket_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/roosts/bucket"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantUnavailable(t *testing.T, err error, mention string) {
	t.Helper()
	if !errors.Is(err, bucket.ErrUnavailable) || !strings.Contains(err.Error(), mention) {
		t.Errorf("want an unavailable store and %q, got %v", mention, err)
	}
}

func open(t *testing.T, url, endpoint string) *bucket.Bucket {
	b, err := bucket.Open(bucket.Config{URL: url, Endpoint: endpoint, Region: "us-east-1"})
	must(t, err)
	return b
}

func start(t *testing.T) (*tc.S3, *bucket.Bucket) {
	t.Parallel()
	s3 := tc.StartS3(t)
	return s3, open(t, tc.S3URL, s3.Endpoint)
}

func readA(ctx context.Context, b *bucket.Bucket) (string, error) {
	var content []byte
	err := b.Get(ctx, "a", func(r io.Reader) (err error) {
		content, err = io.ReadAll(r)
		return err
	})
	return string(content), err
}

// refuse answers as S3 does, without reading the request's body.
func refuse(status int, code string) tc.Interceptor {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.WriteHeader(status)
		fmt.Fprintf(w, "<Error><Code>%s</Code><Message>line\nbreak</Message></Error>", code)
	}
}

// cutAnswer lets the server act, and breaks the connection half way through its answer.
func cutAnswer(w http.ResponseWriter, req *http.Request, server http.Handler) {
	answer := httptest.NewRecorder()
	server.ServeHTTP(answer, req)
	if req.Method == http.MethodGet && !req.URL.Query().Has("list-type") {
		for name, values := range answer.Header() {
			w.Header()[name] = values
		}
		_, _ = w.Write(answer.Body.Bytes()[:answer.Body.Len()/2])
		_ = http.NewResponseController(w).Flush()
	}
	panic(http.ErrAbortHandler)
}

// first intercepts the first few requests, and counts all but those for the owner.
func first(s3 *tc.S3, count int32, intercept tc.Interceptor) *atomic.Int32 {
	seen := new(atomic.Int32)
	s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		if !strings.HasSuffix(req.URL.Path, "/owner") && seen.Add(1) <= count {
			intercept(w, req, server)
		} else {
			server.ServeHTTP(w, req)
		}
	})
	return seen
}

func TestPassingFaultsAreRetried(t *testing.T) {
	for name, fault := range map[string]tc.Interceptor{
		"SlowDown":       refuse(http.StatusServiceUnavailable, "SlowDown"),
		"InternalError":  refuse(http.StatusInternalServerError, "InternalError"),
		"RequestTimeout": refuse(http.StatusBadRequest, "RequestTimeout"),
		"cut":            cutAnswer,
	} {
		t.Run(name, func(t *testing.T) {
			s3, b := start(t)
			content, got, listed := tc.Noise(4<<20), "", 0
			for i, request := range []func() error{
				func() error { return b.Put(t.Context(), "a", strings.NewReader(content)) },
				func() (err error) { got, err = readA(t.Context(), b); return err },
				func() error { return b.List(t.Context(), "", func(string) error { listed++; return nil }) },
				func() error { return b.Delete(t.Context(), "a") },
			} {
				seen := first(s3, 2, fault)
				must(t, request())
				if seen.Load() < 3 {
					t.Errorf("request %d was sent %d times", i, seen.Load())
				}
			}
			if _, err := readA(t.Context(), b); got != content || listed != 1 || !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("read %d bytes and listed %d; after the delete: %v", len(got), listed, err)
			}
		})
	}
}

func TestOnlyAMissingKeyIsTakenForAMissingObject(t *testing.T) {
	s3, b := start(t)
	if _, err := readA(t.Context(), b); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing key: %v", err)
	}
	must(t, b.Delete(t.Context(), "a"))
	_, err := readA(t.Context(), open(t, "s3://other", s3.Endpoint))
	wantUnavailable(t, err, "NoSuchBucket")

	first(s3, 1, func(w http.ResponseWriter, req *http.Request, _ http.Handler) { http.NotFound(w, req) })
	_, err = readA(t.Context(), b)
	wantUnavailable(t, err, "status 404, without an S3 error")

	// S3 says this of a missing key to those who may not list the bucket.
	seen := first(s3, 100, refuse(http.StatusForbidden, "AccessDenied"))
	_, err = readA(t.Context(), b)
	wantUnavailable(t, err, `status 403, "AccessDenied": "line\nbreak"`)
	if seen.Load() != 1 {
		t.Errorf("a refusal was asked for %d times", seen.Load())
	}
	seen = first(s3, 100, refuse(http.StatusServiceUnavailable, "SlowDown"))
	wantUnavailable(t, b.Delete(t.Context(), "a"), "SlowDown")
	if seen.Load() != 4 {
		t.Errorf("a busy server was asked %d times", seen.Load())
	}

	s3.Intercept(nil)
	must(t, b.Put(t.Context(), "a", strings.NewReader("content")))
	first(s3, 100, cutAnswer)
	_, err = readA(t.Context(), b)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		t.Error("a cut download looks like a client's cut upload")
	}
	wantUnavailable(t, err, "EOF")
}

func TestBytesThatChangeOnTheWayAreNotStored(t *testing.T) {
	s3, b := start(t)
	first(s3, 100, func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		body, _ := io.ReadAll(req.Body)
		req.Body = io.NopCloser(bytes.NewReader(bytes.ToUpper(body)))
		server.ServeHTTP(w, req)
	})
	wantUnavailable(t, b.Put(t.Context(), "a", strings.NewReader("content")), "status 400")
	if _, err := os.Stat(s3.Path("a")); err == nil {
		t.Error("the object is there")
	}
}

func TestListsHaveEveryPageOrFail(t *testing.T) {
	s3, b := start(t)
	must(t, os.MkdirAll(s3.Path("under"), 0o700))
	must(t, os.WriteFile(s3.Path("beside"), nil, 0o600))
	var want, got []string
	for i := range 2001 {
		want = append(want, fmt.Sprintf("under/%04d", i))
		must(t, os.WriteFile(s3.Path(want[i]), nil, 0o600))
	}
	pages := first(s3, 0, nil)
	must(t, b.List(t.Context(), "under/", func(name string) error { got = append(got, name); return nil }))
	slices.Sort(got)
	if !slices.Equal(got, want) || pages.Load() != 3 {
		t.Errorf("%d names in %d pages", len(got), pages.Load())
	}

	ctx, cancel := context.WithCancel(t.Context())
	if err := b.List(ctx, "under/", func(string) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled list: %v", err)
	}
	// S3 may send a 200 whose XML is not whole.
	wantUnavailable(t, b.List(t.Context(), "under/", func(string) error {
		s3.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			fmt.Fprint(w, "<ListBucketResult><Conte")
		})
		return nil
	}), "XML")
}

func TestASlowServerIsWaitedForAndASilentOneIsNot(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for timeouts of several seconds")
	}
	s3, b := start(t)
	first(s3, 1, func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		time.Sleep(5 * time.Second) // longer than a silent server is given
		server.ServeHTTP(w, req)
	})
	must(t, b.Put(t.Context(), "a", strings.NewReader("content")))

	direct := open(t, tc.S3URL, s3.Direct)
	s3.Pause()
	wantUnavailable(t, direct.Put(t.Context(), "a", strings.NewReader("content")), "no answer in 3s")
	s3.Kill()
	wantUnavailable(t, open(t, tc.S3URL, s3.Direct).Put(t.Context(), "a", strings.NewReader("content")), "connection refused")
}

func TestOneClaimWins(t *testing.T) {
	s3, b := start(t)
	owners := make([]bucket.Owner, 8)
	var claims sync.WaitGroup
	for i := range owners {
		claims.Go(func() {
			var err error
			owners[i], err = b.Claim(t.Context(), fmt.Sprint("cluster", i))
			if err != nil {
				t.Error(err)
			}
		})
	}
	claims.Wait()
	if len(slices.Compact(owners)) != 1 {
		t.Errorf("the owners are %v", owners)
	}

	// A server without conditional writes.
	for _, status := range []int{http.StatusNotImplemented, http.StatusBadRequest} {
		s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
			if req.Header.Get("If-None-Match") != "" {
				refuse(status, "NotImplemented")(w, req, server)
			} else {
				server.ServeHTTP(w, req)
			}
		})
		must(t, os.Remove(s3.Path("owner")))
		for _, cluster := range []string{"first", "second"} {
			if owner, err := b.Claim(t.Context(), cluster); owner.Cluster != "first" || err != nil {
				t.Errorf("after a %d, %s finds the owner %q (%v)", status, cluster, owner, err)
			}
		}
	}
}
