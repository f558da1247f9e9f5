package tree

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestIgnoreFilesAgreeWithGit(t *testing.T) {
	needUnix(t)
	files := content{}
	for _, dir := range []string{"", "a/", "a/b/", "b/", "b/a/b/"} {
		for _, name := range []string{"x.log", "1", "{c}", "#d", "!e", "f ", "ab"} {
			files[dir+name] = ""
		}
	}
	dir := write(t, t.TempDir(), files)
	if err := exec.Command("git", "init", "-q", dir).Run(); err != nil {
		t.Skip("needs git: ", err)
	}
	pieces := []string{"a", "b", "*", "**", "*.log", "?", "[ab]", "[!a]", "[[:digit:]]", "{c}", `\#d`, "#d", `\!e`, `f\ `, "a*", "ab  "}
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
		rules := content{}
		for _, file := range []string{ignoreFile, ignoreFile, ignoreFile, "a/" + ignoreFile} {
			rules[file] += pick("", "", "!") + pick("", "", "/") + pick("", pick(pieces...)+"/") + pick(pieces...) + pick("", "", "/") + "\n"
		}
		rules[ignoreFile] += "!/" + ignoreFile + "\n"
		write(t, dir, rules)
		listed, err := exec.Command("git", "-C", dir, "ls-files", "-oz", "--exclude-per-directory", ignoreFile).Output()
		must(t, err)
		want := slices.Sorted(strings.SplitSeq(strings.TrimSuffix(string(listed), "\x00"), "\x00"))
		if _, got, _ := scan(t, dir, "/.git"); !slices.Equal(got, want) {
			t.Fatalf("with %q: got %q, want %q", rules, got, want)
		}
	}
}

func TestIgnoreFilesInAnyEncoding(t *testing.T) {
	for _, to := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			text, err := to.NewEncoder().String(".env" + end + "café" + end + ignoreFile)
			must(t, err)
			_, paths, _ := scan(t, write(t, t.TempDir(), content{ignoreFile: text, ".env": "", "café": "", "kept": ""}))
			wantSet(t, paths, "kept")
		}
	}
}

func TestScanWarnsOfSecretsAndOfIdlePatterns(t *testing.T) {
	dir := write(t, t.TempDir(), content{".env": "", ".env.example": "", "keys/id.pem": "", ".git/config": "", "a.log": "", "b.key": ""})
	list := filepath.Join(t.TempDir(), "list")
	must(t, os.WriteFile(list, []byte("*.key"), 0o600))
	var warned []string
	opts := ScanOptions{Exclude: []string{"*.log", "a.*", "*.tpm"}, ExcludeFrom: []string{list}, Meter: quiet}
	opts.Warn = func(path, _ string) { warned = append(warned, path) }
	_, err := Scan(t.Context(), dir, opts)
	must(t, err)
	wantSet(t, warned, ".env", "keys/id.pem", ".git", "*.tpm")
	_, err = Scan(t.Context(), write(t, dir, content{ignoreFile: "a\n[b"}), opts)
	wantError(t, err, "line 2")
}
