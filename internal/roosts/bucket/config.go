package bucket

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path"
	"regexp"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const (
	awsHost = "s3.amazonaws.com"
	// maxName leaves room for the rest of what a node gossips.
	maxName = 300
	// tries is for each request. With the library's pauses they take 2.4 s at most,
	// so that a refused connection is reported as such, within responseTimeout.
	tries = 4
)

// prefixPart has the characters that every S3 server takes in a key without escapes.
var prefixPart = regexp.MustCompile(`^[\w!*'()=-][\w!*'()=.-]*$`)

// Config names a place in a bucket. Where a field is empty, what
// AWS's own tools read stands in.
type Config struct {
	// URL is s3://bucket, or s3://bucket/prefix.
	URL string
	// Purpose is what errors call the bucket; "the chunk store" by default.
	Purpose string
	// Endpoint is the server's URL, and AWS by default.
	Endpoint string
	// Region is asked of the server by default.
	Region string
	// Role takes credentials from the pod, task or machine that the process runs
	// on. Without it no metadata service is ever called.
	Role bool
}

// Open checks a Config. It sends nothing to the server.
func Open(cfg Config) (*Bucket, error) {
	bucket, prefix, err := parseURL(cfg.URL)
	if err != nil {
		return nil, err
	}
	aws, err := readSettings()
	if err != nil {
		return nil, err
	}
	endpoint, err := parseEndpoint(cmp.Or(cfg.Endpoint, aws.endpoint, "https://"+awsHost))
	if err != nil {
		return nil, err
	}
	b := &Bucket{bucket: bucket, prefix: prefix, name: "s3://" + path.Join(bucket, prefix), purpose: cmp.Or(cfg.Purpose, "the chunk store")}
	if endpoint.Host != awsHost {
		b.name += " at " + endpoint.Host
	}
	if len(b.name) > maxName {
		return nil, fmt.Errorf("the bucket's URL and endpoint have more than %d characters together", maxName)
	}

	options := minio.Options{
		Secure:     endpoint.Scheme == "https",
		Region:     cmp.Or(cfg.Region, aws.region),
		MaxRetries: tries,
	}
	options.Creds, err = findCredentials(cfg.Role)
	if err != nil {
		return nil, err
	}
	options.Transport, err = newTransport(options.Secure, aws.caBundle)
	if err != nil {
		return nil, err
	}
	b.s3, err = minio.NewCore(endpoint.Host, &options)
	if err != nil {
		return nil, fmt.Errorf("S3 endpoint %q: %w", endpoint.Host, err)
	}
	// The library's default is dual-stack names, which a private endpoint may not serve.
	b.s3.SetS3EnableDualstack(aws.dualStack)
	return b, nil
}

// parseURL does not repeat what may hold a password.
func parseURL(text string) (bucket, prefix string, err error) {
	place, found := strings.CutPrefix(text, "s3://")
	if !found {
		return "", "", errors.New("want a URL such as s3://bucket/prefix")
	}
	bucket, prefix, _ = strings.Cut(strings.TrimRight(place, "/"), "/")
	if strings.Contains(bucket, ":") || strings.Contains(place, "@") {
		return "", "", errors.New("s3://bucket/prefix takes no host, port or credentials")
	}
	if err := s3utils.CheckValidBucketName(bucket); err != nil {
		return "", "", fmt.Errorf("%q: %w", bucket, err)
	}
	if prefix == "" {
		return bucket, "", nil
	}
	for part := range strings.SplitSeq(prefix, "/") {
		if !prefixPart.MatchString(part) {
			return "", "", fmt.Errorf("in the prefix %q, each part must be letters, digits or any of _-.=!*'(), and not begin with a dot", prefix)
		}
	}
	return bucket, prefix + "/", nil
}

func parseEndpoint(text string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimRight(strings.ToLower(text), "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || *u != (url.URL{Scheme: u.Scheme, Host: u.Host}) {
		return nil, errors.New("the S3 endpoint must be a URL without a path or credentials, such as https://s3.example:9000")
	}
	u.Host = strings.TrimSuffix(u.Host, map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
	return u, nil
}
