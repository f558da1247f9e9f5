package main

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// readEnvironment gives each flag that was not set the value of its variable. A
// secret's flag and its -file flag count as one.
func readEnvironment(flags *pflag.FlagSet) (err error) {
	given := map[string]bool{}
	flags.Visit(func(f *pflag.Flag) { given[strings.TrimSuffix(f.Name, "-file")] = true })
	flags.VisitAll(func(f *pflag.Flag) {
		name := "ROOKERY_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !given[strings.TrimSuffix(f.Name, "-file")] && err == nil {
			err = flags.Set(f.Name, value)
			if err != nil {
				err = fmt.Errorf("%s: %w", name, err)
			}
		}
	})
	return err
}

// address is a flag of the form host:port.
type address struct{ value *string }

func addressFlag(flags *pflag.FlagSet, value *string, name, fallback, help string) {
	*value = fallback
	flags.Var(address{value}, name, help)
}

func (a address) String() string { return *a.value }
func (address) Type() string     { return "host:port" }

func (a address) Set(text string) error {
	*a.value = text
	return checkAddress(text)
}

func checkAddress(text string) error {
	_, port, err := net.SplitHostPort(text)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return errors.New("want host:port, such as 127.0.0.1:4000")
	}
	return nil
}

// byteSize is a flag such as 64MiB.
type byteSize int64

var sizeUnits = []struct {
	name  string
	bytes int64
}{{"GiB", 1 << 30}, {"MiB", 1 << 20}, {"KiB", 1 << 10}, {"", 1}}

func (*byteSize) Type() string { return "size" }

func (s *byteSize) String() string {
	for _, unit := range sizeUnits {
		if *s > 0 && int64(*s)%unit.bytes == 0 {
			return fmt.Sprint(int64(*s)/unit.bytes) + unit.name
		}
	}
	return "0"
}

func (s *byteSize) Set(text string) error {
	for _, unit := range sizeUnits {
		digits, found := strings.CutSuffix(text, unit.name)
		if n, err := strconv.ParseInt(digits, 10, 64); found && err == nil && n > 0 && n < 1<<60/unit.bytes {
			*s = byteSize(n * unit.bytes)
			return nil
		}
	}
	return errors.New("want a positive number of bytes, or of KiB, MiB or GiB, such as 64MiB")
}

// baseURL checks a flag's URL, and returns it without a final slash.
func baseURL(flag, text string) (string, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.RawQuery != "" || u.Fragment != "" || u.User != nil {
		return "", usage("--" + flag + " must be a URL such as http://rookery.example:4000")
	}
	return strings.TrimRight(text, "/"), nil
}
