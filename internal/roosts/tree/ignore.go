package tree

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/rookery-store/rookery/internal/base/textfile"
)

const ignoreFile = ".rookeryignore"

// rule is a pattern to exclude, or a line of an ignore file.
type rule struct {
	// glob matches a path from dir, or if isName a name at any depth.
	glob, dir string
	isName    bool
	dirsOnly  bool
	negated   bool
}

func newRule(pattern, dir string) rule {
	pattern, dirsOnly := strings.CutSuffix(pattern, "/")
	return rule{glob: strings.TrimPrefix(pattern, "/"), dir: dir, isName: !strings.Contains(pattern, "/"), dirsOnly: dirsOnly}
}

func excludeRule(pattern string) rule {
	if rest, found := strings.CutPrefix(pattern, "./"); found {
		pattern = "/" + rest
	}
	return newRule(pattern, "")
}

func (r rule) matches(name string, isDir bool) bool {
	if r.isName {
		name = path.Base(name)
	} else if r.dir != "" {
		name = name[len(r.dir)+1:]
	}
	return (isDir || !r.dirsOnly) && doublestar.MatchUnvalidated(r.glob, name)
}

// CheckPatterns refuses a malformed glob.
func CheckPatterns(exclude []string) error {
	for _, pattern := range exclude {
		if !doublestar.ValidatePattern(pattern) {
			return fmt.Errorf("%q is not a valid pattern to exclude", pattern)
		}
	}
	return nil
}

// toGlob turns gitignore's syntax into doublestar's, which has braces and no named classes.
var toGlob = strings.NewReplacer(
	`\\`, `\\`, `\{`, `\{`, `\}`, `\}`, "{", `\{`, "}", `\}`,
	"[:alnum:]", "a-zA-Z0-9", "[:alpha:]", "a-zA-Z", "[:digit:]", "0-9", "[:lower:]", "a-z", "[:upper:]", "A-Z",
	"[:xdigit:]", "0-9a-fA-F", "[:blank:]", " \t", "[:space:]", " \t\n\r",
)

// readRules reads a file in gitignore's syntax, whose paths start at dir.
func readRules(file, dir string) (rules []rule, err error) {
	text, err := textfile.Read(file)
	for i, line := range strings.Split(textfile.OrWindows1252(text), "\n") {
		pattern := strings.TrimRight(line, " ")
		if escapes := len(pattern) - len(strings.TrimRight(pattern, `\`)); escapes%2 == 1 && pattern != line {
			pattern += " "
		}
		if pattern == "" || pattern[0] == '#' {
			continue
		}
		pattern, negated := strings.CutPrefix(pattern, "!")
		r := newRule(toGlob.Replace(pattern), dir)
		r.negated = negated
		if strings.HasSuffix(r.glob, "/**") {
			r.glob += "/*" // not the directory itself
		}
		// Git would pass over it, and what it was to hide would be published.
		if !doublestar.ValidatePattern(r.glob) {
			return nil, fmt.Errorf("%s, line %d: %q is not a valid pattern", file, i+1, line)
		}
		rules = append(rules, r)
	}
	return rules, err
}

// ignores lets the last rule that matches decide.
func ignores(rules []rule, name string, isDir bool) bool {
	for _, r := range slices.Backward(rules) {
		if r.matches(name, isDir) {
			return !r.negated
		}
	}
	return false
}

const (
	secretNames = "{.env,.env.*,*.pem,*.key,*.p12,*.pfx,id_rsa,id_ecdsa,id_ed25519,.git,.hg,.svn,.ssh,.aws,.netrc,.pypirc}"
	publicNames = "{.env.example,.env.sample,.env.template,cacert.pem}"
)

func mayBeSecret(name string) bool {
	name = strings.ToLower(name)
	return doublestar.MatchUnvalidated(secretNames, name) && !doublestar.MatchUnvalidated(publicNames, name)
}
