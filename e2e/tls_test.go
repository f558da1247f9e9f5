package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// selfSigned returns the files of a new certificate for 127.0.0.1 and of its key.
func selfSigned(t *testing.T) (cert, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	encode := func(kind string, der []byte) string {
		return fileOf(t, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return encode("CERTIFICATE", certDER), encode("PRIVATE KEY", keyDER)
}

func TestClientTLSIsVerifiedAndReloaded(t *testing.T) {
	t.Parallel()
	oldCert, oldKey := selfSigned(t)
	newCert, newKey := selfSigned(t)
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
