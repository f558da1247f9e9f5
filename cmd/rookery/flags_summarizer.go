package main

import (
	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/internal/summarizer"
)

type summarizerFlags struct {
	url, model string
	key        secretFlag
}

func (f *summarizerFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.url, "summarizer-url", "", "OpenAI-compatible base URL for the strategy summarize, to which conversations are sent")
	flags.StringVar(&f.model, "summarizer-model", "", "model to ask there")
	f.key.register(flags, "summarizer-key", "key for --summarizer-url")
}

// open returns nil if no summarizer is named.
func (f *summarizerFlags) open() (*summarizer.Model, error) {
	key, err := f.key.read()
	switch {
	case err != nil, f.url == "" && f.model == "" && key == "":
		return nil, err
	case f.url == "" || f.model == "":
		return nil, usage("a summarizer needs both --summarizer-url and --summarizer-model")
	}
	model, err := summarizer.NewModel(f.url, f.model, key)
	if err != nil {
		return nil, usage("--summarizer-url " + err.Error())
	}
	return model, nil
}
