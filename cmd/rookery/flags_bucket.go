package main

import (
	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/internal/roosts/bucket"
)

const localChunks = "local"

type bucketFlags struct{ config bucket.Config }

func (f *bucketFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.config.URL, "chunk-store", localChunks, "where chunks are kept: local, in each data directory, or s3://bucket/prefix")
	flags.StringVar(&f.config.Endpoint, "s3-endpoint", "", "URL of the S3 server (default: $AWS_ENDPOINT_URL, else AWS)")
	flags.StringVar(&f.config.Region, "s3-region", "", "region of the bucket (default: $AWS_REGION, else the server is asked)")
	flags.BoolVar(&f.config.Role, "s3-role", false, "use the AWS role of this pod, task or machine, not $AWS_ACCESS_KEY_ID or a credentials file")
}

// open returns nil for local chunks.
func (f *bucketFlags) open() (*bucket.Bucket, error) {
	if f.config.URL != localChunks {
		b, err := bucket.Open(f.config)
		if err != nil {
			return nil, usage("--chunk-store: " + err.Error())
		}
		return b, nil
	}
	if f.config != (bucket.Config{URL: localChunks}) {
		return nil, usage("--s3-endpoint, --s3-region and --s3-role need --chunk-store s3://bucket/prefix")
	}
	return nil, nil
}
