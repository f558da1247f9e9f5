// Package secret turns a cluster's shared secret into the keys for memberlist
// and the certificates for crypto/tls, so that operators manage neither.
package secret

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"time"
)

// MinLength is the fewest characters in a secret.
const MinLength = 32

// nodeName is in every node's certificate. Which node it is, the handshake that
// follows TLS settles.
const nodeName = "node.rookery.invalid"

// Keys is what a node protects its traffic with.
type Keys struct {
	// Gossip holds the key to encrypt with, and then the others to accept.
	Gossip [][]byte
	// TLS serves both ends of a connection.
	TLS *tls.Config
}

// Derive uses the first secret, and accepts peers that use any of them. With
// no secret, the Keys are zero.
//
// Each secret yields the private key of a certificate authority, the same on
// every node. A node signs a key of its own with it at each start.
func Derive(secrets []string) (Keys, error) {
	if len(secrets) == 0 {
		return Keys{}, nil
	}
	k := Keys{TLS: &tls.Config{
		MinVersion: tls.VersionTLS13, ServerName: nodeName, RootCAs: x509.NewCertPool(),
		ClientAuth: tls.RequireAndVerifyClientCert, SessionTicketsDisabled: true,
	}}
	k.TLS.ClientCAs = k.TLS.RootCAs
	for i, secret := range secrets {
		// The labels are part of the protocol between releases.
		material, err := hkdf.Key(sha256.New, []byte(secret), nil, "rookery cluster 1: gossip key, authority seed", 32+ed25519.SeedSize)
		if err != nil {
			return Keys{}, err
		}
		k.Gossip = append(k.Gossip, material[:32])
		signer := ed25519.NewKeyFromSeed(material[32:])
		authority := template("Rookery cluster")
		authority.IsCA = true
		authority.BasicConstraintsValid = true
		authority.KeyUsage = x509.KeyUsageCertSign
		authority, err = issue(authority, authority, signer, signer)
		if err != nil {
			return Keys{}, err
		}
		k.TLS.RootCAs.AddCert(authority)
		if i == 0 {
			k.TLS.Certificates, err = nodeCertificate(authority, signer)
			if err != nil {
				return Keys{}, err
			}
		}
	}
	return k, nil
}

func nodeCertificate(authority *x509.Certificate, signer ed25519.PrivateKey) ([]tls.Certificate, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	node := template(nodeName)
	node.DNSNames = []string{nodeName}
	node.KeyUsage = x509.KeyUsageDigitalSignature
	node.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}
	node, err = issue(node, authority, key, signer)
	if err != nil {
		return nil, err
	}
	return []tls.Certificate{{Certificate: [][]byte{node.Raw}, PrivateKey: key, Leaf: node}}, nil
}

// template is valid at any time, so that a wrong clock cannot part a cluster.
func template(name string) *x509.Certificate {
	return &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: name},
		NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC),
	}
}

func issue(cert, parent *x509.Certificate, key, signer ed25519.PrivateKey) (*x509.Certificate, error) {
	der, err := x509.CreateCertificate(rand.Reader, cert, parent, key.Public(), signer)
	if err != nil {
		return nil, err
	}
	return x509.ParseCertificate(der)
}
