// Package version says which build of Rookery this is.
package version

import (
	"cmp"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

// release is set by the linker in a release's build.
var release string

// Info describes the running binary.
type Info struct {
	Version string `json:"version"`
	// Format is the newest data format that it reads.
	Format   int    `json:"format"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// Get returns the release's name, else the module's version as Go stamped it, else "devel".
func Get() Info {
	module := ""
	if build, ok := debug.ReadBuildInfo(); ok {
		module = strings.Trim(build.Main.Version, "()")
	}
	return Info{cmp.Or(release, module, "devel"), dataformat.Max, runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
}
