package bucket

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Signing a URL shows where a request would go, and sends none.
func TestSettingsAreReadAsAWSToolsReadThem(t *testing.T) {
	config := filepath.Join(t.TempDir(), "config")
	const profiles = `[default]
region = eu-west-1
[profile both]
region = eu-west-2
endpoint_url = http://all.test
services = ours
[profile plain]
region = eu-west-3
endpoint_url = http://all.test
[services ours]
dynamodb =
  endpoint_url = http://other.test
s3 =
  endpoint_url = http://s3.test
`
	if err := os.WriteFile(config, []byte(profiles), 0o600); err != nil {
		t.Fatal(err)
	}
	for variables, want := range map[string]string{
		"":                                "store.s3.eu-west-1.amazonaws.com eu-west-1",
		"AWS_USE_DUALSTACK_ENDPOINT=true": "store.s3.dualstack.eu-west-1.amazonaws.com eu-west-1",
		"AWS_REGION=us-west-2\n":          "store.s3.us-west-2.amazonaws.com us-west-2",
		"AWS_PROFILE=plain":               "all.test eu-west-3",
		"AWS_PROFILE=both":                "s3.test eu-west-2",
		"AWS_PROFILE=both AWS_ENDPOINT_URL=http://env.test":         "env.test eu-west-2",
		"AWS_PROFILE=both AWS_IGNORE_CONFIGURED_ENDPOINT_URLS=true": "store.s3.eu-west-2.amazonaws.com eu-west-2",
	} {
		t.Run(variables, func(t *testing.T) {
			for _, pair := range os.Environ() {
				if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, "AWS_") {
					t.Setenv(name, "")
				}
			}
			base := []string{"AWS_CONFIG_FILE=" + config, "AWS_SHARED_CREDENTIALS_FILE=" + config + ".none", "AWS_ACCESS_KEY_ID=key\n", "AWS_SECRET_ACCESS_KEY=secret"}
			for _, pair := range append(base, strings.Split(variables, " ")...) {
				if name, value, found := strings.Cut(pair, "="); found {
					t.Setenv(name, value)
				}
			}
			b, err := Open(Config{URL: "s3://store"})
			if err != nil {
				t.Fatal(err)
			}
			signed, err := b.s3.PresignedGetObject(t.Context(), "store", "a", time.Minute, nil)
			if err != nil {
				t.Fatal(err)
			}
			scope := strings.Split(signed.Query().Get("X-Amz-Credential"), "/")
			if got := signed.Host + " " + scope[2]; got != want || scope[0] != "key" {
				t.Errorf("got %s for %q, want %s", got, scope[0], want)
			}
		})
	}
}
