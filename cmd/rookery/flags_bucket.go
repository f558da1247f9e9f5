package main

import (
	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/internal/roosts/bucket"
)

const localChunks = "local"

// bucketFlags name one S3 server, for the chunks and for backups.
type bucketFlags struct {
	server     bucket.Config
	chunkStore string
}

func (f *bucketFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.chunkStore, "chunk-store", localChunks, "where chunks are kept: local, in each data directory, or s3://bucket/prefix")
	f.registerServer(flags)
}

func (f *bucketFlags) registerServer(flags *pflag.FlagSet) {
	flags.StringVar(&f.server.Endpoint, "s3-endpoint", "", "URL of the S3 server (default: as for AWS's tools)")
	flags.StringVar(&f.server.Region, "s3-region", "", "region of the bucket (default: as for AWS's tools, else the server is asked)")
	flags.BoolVar(&f.server.Role, "s3-role", false, "use the AWS role of this pod, task or machine, not $AWS_ACCESS_KEY_ID or a credentials file")
}

// openChunks returns nil for local chunks.
func (f *bucketFlags) openChunks(backupsUseServer bool) (*bucket.Bucket, error) {
	if f.chunkStore == localChunks {
		if !backupsUseServer && f.server != (bucket.Config{}) {
			return nil, usage("--s3-endpoint, --s3-region and --s3-role need --chunk-store s3://bucket/prefix, or backups in a bucket")
		}
		return nil, nil
	}
	cfg := f.server
	cfg.URL = f.chunkStore
	b, err := bucket.Open(cfg)
	if err != nil {
		return nil, usage("--chunk-store: " + err.Error())
	}
	return b, nil
}

func (f *bucketFlags) openBackups(url string) (*bucket.Bucket, error) {
	cfg := f.server
	cfg.URL = url
	cfg.Purpose = "the bucket for backups"
	b, err := bucket.Open(cfg)
	if err != nil {
		return nil, usage(cfg.Purpose + ": " + err.Error())
	}
	return b, nil
}
