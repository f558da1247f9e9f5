package bucket

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/rookery-store/rookery/internal/base/textfile"
)

// stallTimeout is how long one connection may move no bytes. The request is then
// tried again on another.
const stallTimeout = 30 * time.Second

// newTransport trusts the authorities in caBundle too, if that names a file. Those of
// SSL_CERT_FILE stay.
func newTransport(secure bool, caBundle string) (*http.Transport, error) {
	transport, err := minio.DefaultTransport(secure)
	if err != nil {
		return nil, err
	}
	if secure && caBundle != "" {
		pem, err := textfile.Read(caBundle)
		if err != nil {
			return nil, fmt.Errorf("AWS_CA_BUNDLE, or the profile's ca_bundle: %w", err)
		}
		system, _ := x509.SystemCertPool() // there may be none
		transport.TLSClientConfig.RootCAs = cmp.Or(transport.TLSClientConfig.RootCAs, system, x509.NewCertPool())
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(pem)) {
			return nil, fmt.Errorf("AWS_CA_BUNDLE, or the profile's ca_bundle: %s holds no PEM certificate", caBundle)
		}
	}
	dial := transport.DialContext
	transport.DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := dial(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		return idleTimeoutConn{conn}, nil
	}
	transport.MaxIdleConnsPerHost = 64
	transport.IdleConnTimeout = stallTimeout / 2
	return transport, nil
}

// idleTimeoutConn moves both deadlines at every call, because the read of an answer is
// already waiting while a request is being written.
type idleTimeoutConn struct{ net.Conn }

func (c idleTimeoutConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(stallTimeout)) // Read fails too
	return c.Conn.Read(p)
}

func (c idleTimeoutConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(stallTimeout)) // Write fails too
	return c.Conn.Write(p)
}

// upload is a body that the library rewinds for each try. A try that was refused
// early may still be reading then; the next one comes up short, and is repeated.
type upload struct {
	mu      sync.Mutex
	content io.ReadSeeker
}

func (u *upload) Read(p []byte) (int, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.content.Read(p)
}

func (u *upload) Seek(offset int64, whence int) (int64, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.content.Seek(offset, whence)
}

// download tells a failure of the connection from one of the code that reads it.
type download struct {
	body   io.Reader
	broken error
}

func (d *download) Read(p []byte) (int, error) {
	n, err := d.body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		d.broken = err
	}
	return n, err
}
