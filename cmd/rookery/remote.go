package main

import (
	"io"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/internal/admin"
)

// remoteFlags are the flags of commands that call a running cluster.
type remoteFlags struct {
	urls []string
	json bool
}

func (f *remoteFlags) register(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.urls, "url", []string{"http://127.0.0.1:4000"}, "URL of a node, or several to try in turn")
	flags.BoolVar(&f.json, "json", false, "print JSON")
}

func (f *remoteFlags) client() (admin.Client, error) {
	var c admin.Client
	for _, text := range f.urls {
		base, err := baseURL("url", text)
		if err != nil {
			return c, err
		}
		c.URLs = append(c.URLs, base)
	}
	if len(c.URLs) == 0 {
		return c, usage("--url must not be empty")
	}
	return c, nil
}

// show prints a result as JSON, or else as text does.
func show[Result any](out io.Writer, asJSON bool, result Result, text func(io.Writer, Result)) error {
	if !asJSON {
		text(out, result)
		return nil
	}
	encoded, err := json.Marshal(result, jsontext.WithIndent("  "))
	if err == nil {
		_, err = out.Write(append(encoded, '\n'))
	}
	return err
}
