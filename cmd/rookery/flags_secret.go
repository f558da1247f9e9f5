package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/internal/base/textfile"
)

// secretFlag is a secret that is given as a value or as a file. No error repeats it.
type secretFlag struct {
	name        string
	value, file string
}

func (s *secretFlag) register(flags *pflag.FlagSet, name, help string) {
	s.name = name
	flags.StringVar(&s.value, name, "", help)
	flags.StringVar(&s.file, name+"-file", "", "file that holds the value of --"+name)
}

// read returns "" if the secret was not given. White space around it is not part of it.
func (s *secretFlag) read() (string, error) {
	value := s.value
	switch {
	case s.file != "" && s.value != "":
		return "", usage(fmt.Sprintf("give --%s or --%[1]s-file, not both", s.name))
	case s.file != "":
		content, err := textfile.Read(s.file)
		if failed, ok := errors.AsType[*fs.PathError](err); ok {
			err = failed.Err // the name may be the secret, given to the wrong flag
		}
		if err != nil {
			return "", usage(fmt.Sprintf("--%s-file: %v", s.name, err))
		}
		value = content
	case s.value == "":
		return "", nil
	}
	value = strings.TrimSpace(value)
	if value == "" || !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl) {
		return "", usage(fmt.Sprintf("--%s must be one line of UTF-8 text, and not empty", s.name))
	}
	return value, nil
}

// keyReloader reads a key's file again after a 401, and uses what it finds from the next request on.
type keyReloader struct {
	flag secretFlag
	next http.RoundTripper
	key  atomic.Pointer[string]
}

func (k *keyReloader) RoundTrip(req *http.Request) (*http.Response, error) {
	if key := k.key.Load(); key != nil {
		req = req.Clone(req.Context())
		req.Header.Set("Authorization", "Bearer "+*key)
	}
	resp, err := k.next.RoundTrip(req)
	if err == nil && resp.StatusCode == http.StatusUnauthorized {
		if key, err := k.flag.read(); err == nil { // it may be half written
			k.key.Store(&key)
		}
	}
	return resp, err
}
