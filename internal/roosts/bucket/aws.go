package bucket

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"
)

// awsSettings is what AWS's own tools would take from the environment and the profile.
type awsSettings struct {
	endpoint, region, caBundle string
	dualStack                  bool
}

// env drops white space, such as the newline at the end of a secret that came from a file.
func env(name string) string { return strings.TrimSpace(os.Getenv(name)) }

// readSettings follows AWS's order: a variable before the profile, and a setting for S3
// before one for all services.
func readSettings() (awsSettings, error) {
	home, _ := os.UserHomeDir() // without one there are no files
	files, err := ini.LoadSources(ini.LoadOptions{Loose: true, AllowNestedValues: true, SkipUnrecognizableLines: true},
		cmp.Or(env("AWS_CONFIG_FILE"), filepath.Join(home, ".aws", "config")),
		cmp.Or(env("AWS_SHARED_CREDENTIALS_FILE"), filepath.Join(home, ".aws", "credentials")))
	if errors.Is(err, os.ErrPermission) { // as for a service whose home is hidden
		files = ini.Empty()
	} else if err != nil {
		// The parser's message may quote a line of the file.
		return awsSettings{}, errors.New("AWS's config or credentials file cannot be read as one")
	}
	name := cmp.Or(env("AWS_PROFILE"), "default")
	profile := func(key string) string {
		return cmp.Or(files.Section(name).Key(key).String(), files.Section("profile "+name).Key(key).String())
	}
	isOn := func(key string) bool {
		return strings.EqualFold(cmp.Or(env("AWS_"+strings.ToUpper(key)), profile(key)), "true")
	}
	s := awsSettings{
		region:    cmp.Or(env("AWS_REGION"), env("AWS_DEFAULT_REGION"), profile("region")),
		caBundle:  cmp.Or(env("AWS_CA_BUNDLE"), profile("ca_bundle")),
		dualStack: isOn("use_dualstack_endpoint"),
	}
	if !isOn("ignore_configured_endpoint_urls") {
		forS3 := nested(files.Section("services "+profile("services")).Key("s3"), "endpoint_url")
		s.endpoint = cmp.Or(env("AWS_ENDPOINT_URL_S3"), env("AWS_ENDPOINT_URL"), forS3, profile("endpoint_url"))
	}
	return s, nil
}

// nested returns a setting from the indented lines under a key.
func nested(under *ini.Key, name string) string {
	for _, line := range under.NestedValues() {
		if key, value, _ := strings.Cut(line, "="); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func findCredentials(role bool) (*credentials.Credentials, error) {
	if role {
		return credentials.NewIAM(""), nil
	}
	id := cmp.Or(env("AWS_ACCESS_KEY_ID"), env("AWS_ACCESS_KEY"))
	secret := cmp.Or(env("AWS_SECRET_ACCESS_KEY"), env("AWS_SECRET_KEY"))
	if id != "" && secret != "" {
		return credentials.NewStaticV4(id, secret, env("AWS_SESSION_TOKEN")), nil
	}
	files := credentials.NewFileAWSCredentials("", env("AWS_PROFILE"))
	found, err := files.GetWithContext(nil)
	if found.AccessKeyID != "" && found.SecretAccessKey != "" {
		return files, nil
	}
	const advice = "no credentials for the bucket: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_SHARED_CREDENTIALS_FILE, or pass --s3-role"
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, errors.New(advice + "; the credentials file could not be used")
	}
	return nil, errors.New(advice)
}
