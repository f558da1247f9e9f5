package tree

import (
	"fmt"
	"io/fs"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// privateMode is the permissions of an entry that others may not read, or 0. Modes that differ
// only by someone's umask are not kept, so that they make no new version.
type privateMode fs.FileMode

func privateModeOf(info fs.FileInfo) privateMode {
	if runtime.GOOS == "windows" || info.Mode()&0o004 != 0 {
		return 0
	}
	return privateMode(info.Mode()&0o750 | 0o600)
}

func (m privateMode) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, `"%04o"`, uint32(m)), nil }

// UnmarshalJSON ignores what another tool may have put in the same field.
func (m *privateMode) UnmarshalJSON(text []byte) error {
	if mode, err := strconv.ParseUint(strings.Trim(string(text), `"`), 8, 9); err == nil {
		*m = privateMode(mode&0o750 | 0o600)
	}
	return nil
}

// mode returns the permissions to create an entry with, before the umask.
func (f File) mode() fs.FileMode {
	mode := fs.FileMode(0o666)
	if f.Private != 0 {
		mode = fs.FileMode(f.Private)
	}
	switch {
	case bool(f.IsDir || f.Executable) && f.Private == 0:
		return 0o777
	case bool(f.IsDir || f.Executable):
		return mode | 0o100
	}
	return mode &^ 0o100
}

// Config is the config of a version body. It has the links and directories, which Owlette's
// clients would take for empty files if they were among the others.
type Config struct {
	Links       []link      `json:"rookeryLinks,omitempty"`
	Directories []directory `json:"rookeryDirectories,omitempty"`
}

type link struct {
	Path   string `json:"path"`
	Target string `json:"target"`
}

type directory struct {
	Path    string      `json:"path"`
	Private privateMode `json:"privateMode,omitzero"`
}

// Split returns the files and the config of a version body.
func Split(entries []File) (files []File, config Config) {
	for _, entry := range entries {
		switch {
		case entry.Link != "":
			config.Links = append(config.Links, link{entry.Path, entry.Link})
		case bool(entry.IsDir):
			config.Directories = append(config.Directories, directory{entry.Path, entry.Private})
		default:
			files = append(files, entry)
		}
	}
	return files, config
}

// ParseBody returns the files, links and directories of a version body.
func ParseBody(text jsontext.Value) ([]File, error) {
	var body struct {
		Config Config `json:"config"`
		Files  []File `json:"files"`
	}
	if err := json.Unmarshal(text, &body); err != nil {
		return nil, err
	}
	entries := body.Files
	for _, l := range body.Config.Links {
		entries = append(entries, File{Path: l.Path, Link: l.Target})
	}
	for _, d := range body.Config.Directories {
		entries = append(entries, File{Path: d.Path, IsDir: true, Private: d.Private})
	}
	return entries, nil
}

// WithLink returns entries that have a link at a path, in place of what was at it or under it.
func WithLink(entries []File, path, target string) []File {
	entries = slices.DeleteFunc(entries, func(f File) bool { return f.Path == path || strings.HasPrefix(f.Path, path+"/") })
	return append(entries, File{Path: path, Link: target})
}
