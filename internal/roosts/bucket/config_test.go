package bucket_test

import (
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/roosts/bucket"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// withoutAWS hides what the developer's machine says about AWS.
func withoutAWS(t *testing.T) {
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "none"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "none"))
}

// Open sends nothing, so these hosts are only names.
func TestNames(t *testing.T) {
	withoutAWS(t)
	t.Setenv("AWS_ACCESS_KEY_ID", "key")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "secret")
	for cfg, want := range map[bucket.Config]string{
		{URL: "s3://store"}:        "s3://store",
		{URL: "s3://store/"}:       "s3://store",
		{URL: "s3://store/a/b.c/"}: "s3://store/a/b.c",
		{URL: "s3://store/a", Endpoint: "http://s3.test:9000/"}: "s3://store/a at s3.test:9000",
		{URL: "s3://store/a", Endpoint: "https://S3.test:443"}:  "s3://store/a at s3.test",
	} {
		if b, err := bucket.Open(cfg); err != nil || b.String() != want {
			t.Errorf("%+v: %v (%v), want %s", cfg, b, err, want)
		}
	}
	for cfg, want := range map[bucket.Config]string{
		{URL: "store/a"}: "s3://bucket/prefix",
		{URL: "https://key:hunter2@s3.test/store"}: "s3://bucket/prefix",
		{URL: "s3://"}:                                            "empty",
		{URL: "s3://s3.test:9000/store"}:                          "no host",
		{URL: "s3://key:hunter2@store"}:                           "credentials",
		{URL: "s3://store/a//b"}:                                  "each part",
		{URL: "s3://store/../b"}:                                  "each part",
		{URL: "s3://store/a?region=x"}:                            "each part",
		{URL: "s3://store/" + strings.Repeat("a", 300)}:           "300 characters",
		{URL: "s3://store", Endpoint: "s3.test:9000"}:             "must be a URL",
		{URL: "s3://store", Endpoint: "http://s3.test/store"}:     "without a path",
		{URL: "s3://store", Endpoint: "http://k:hunter2@s3.test"}: "credentials",
	} {
		if _, err := bucket.Open(cfg); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%+v: %v, want %q", cfg, err, want)
		}
	}
}

func TestCredentialsAndEndpointFromTheEnvironment(t *testing.T) {
	s3 := tc.StartS3(t)
	withoutAWS(t)
	t.Setenv("AWS_ENDPOINT_URL", s3.Direct)
	works := func(cfg bucket.Config) {
		t.Helper()
		b, err := bucket.Open(cfg)
		must(t, err)
		must(t, b.Put(t.Context(), "a", strings.NewReader("x")))
	}

	role := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"AccessKeyId":%q,"SecretAccessKey":%q,"Expiration":"2100-01-01T00:00:00Z"}`, tc.S3Key, tc.S3Secret)
	}))
	defer role.Close()
	t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", role.URL)
	if _, err := bucket.Open(bucket.Config{URL: tc.S3URL}); err == nil || !strings.Contains(err.Error(), "no credentials") {
		t.Errorf("with a role that was not asked for: %v", err)
	}
	works(bucket.Config{URL: tc.S3URL, Role: true})

	file := filepath.Join(t.TempDir(), "credentials")
	must(t, os.WriteFile(file, fmt.Appendf(nil, "[default]\naws_access_key_id = %s\naws_secret_access_key = %s\n", tc.S3Key, tc.S3Secret), 0o600))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", file)
	works(bucket.Config{URL: tc.S3URL})

	t.Setenv("AWS_ACCESS_KEY_ID", tc.S3Key)
	t.Setenv("AWS_SECRET_ACCESS_KEY", "wrong")
	b, err := bucket.Open(bucket.Config{URL: tc.S3URL, Region: "us-east-1"})
	must(t, err)
	wantUnavailable(t, b.Put(t.Context(), "a", strings.NewReader("x")), "SignatureDoesNotMatch")
}

func TestAPrivateCA(t *testing.T) {
	s3 := tc.StartS3(t)
	target, err := url.Parse(s3.Direct)
	must(t, err)
	secure := httptest.NewUnstartedServer(httputil.NewSingleHostReverseProxy(target))
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.StartTLS()
	defer secure.Close()
	wantUnavailable(t, open(t, tc.S3URL, secure.URL).Put(t.Context(), "a", strings.NewReader("x")), "certificate")

	file := filepath.Join(t.TempDir(), "ca.pem")
	must(t, os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}), 0o600))
	t.Setenv("AWS_SECRET_ACCESS_KEY", tc.S3Secret+"\n")
	t.Setenv("AWS_CA_BUNDLE", file)
	must(t, open(t, tc.S3URL, secure.URL).Put(t.Context(), "a", strings.NewReader("x")))
	t.Setenv("AWS_CA_BUNDLE", file+".none")
	if _, err := bucket.Open(bucket.Config{URL: tc.S3URL, Endpoint: secure.URL}); err == nil || !strings.Contains(err.Error(), "AWS_CA_BUNDLE") {
		t.Errorf("with a bundle that is missing: %v", err)
	}
	t.Setenv("AWS_CA_BUNDLE", "")
	t.Setenv("SSL_CERT_FILE", file)
	must(t, open(t, tc.S3URL, secure.URL).Put(t.Context(), "a", strings.NewReader("x")))
}
