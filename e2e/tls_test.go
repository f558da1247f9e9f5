package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestClientTLSIsVerifiedAndReloaded(t *testing.T) {
	t.Parallel()
	oldCert, oldKey := tc.SelfSigned(t)
	newCert, newKey := tc.SelfSigned(t)
	dir := t.TempDir()
	cert, key := filepath.Join(dir, "tls.crt"), filepath.Join(dir, "tls.key")
	install := func(from, to string) {
		must(t, os.Symlink(from, to+".next"))
		must(t, os.Rename(to+".next", to))
	}
	n := tc.New(t, tc.Options{Size: 1, Flags: []string{"--tls-cert", cert, "--tls-key", key}}).Nodes[0]
	tc.Run(t, n.Args()...).Expect(t, 1, "--tls-cert and --tls-key: open")
	install(oldCert, cert)
	install(oldKey, key)
	n.Start()
	n.AwaitLog("new leader")
	url := strings.Replace(n.URL, "http", "https", 1)
	trusting := func(ca string, args ...string) tc.Output {
		return tc.Run(t, append(args, "--url", url, "--ca-cert", ca)...)
	}

	trusting(oldCert, "push", filepath.Dir(fileOf(t, "content")), "site/app").Expect(t, 0, "Published")
	trusting(oldCert, "pull", "site/app", t.TempDir()).Expect(t, 0, "wrote 1")
	trusting(newCert, "versions", "site/app").Expect(t, 1, "certificate")
	trusting(newCert, "cluster", "status").Expect(t, 1, "certificate")
	trusting(oldKey, "cluster", "status").Expect(t, 2, "no PEM certificate")

	// Half of a renewal changes nothing.
	install(newCert, cert)
	n.AwaitLog("keeping the old TLS certificate")
	trusting(oldCert, "cluster", "status").Expect(t, 0, "leader")
	install(newKey, key)
	n.AwaitLog("loaded a new TLS certificate")
	trusting(newCert, "cluster", "status").Expect(t, 0, "leader")
	trusting(oldCert, "cluster", "status").Expect(t, 1, "certificate")
}
