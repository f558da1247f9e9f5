package e2e

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func fileOf(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func writeTree(tb testing.TB, files map[string]string) string {
	dir := tb.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		must(tb, os.MkdirAll(filepath.Dir(path), 0o755))
		must(tb, os.WriteFile(path, []byte(text), 0o644))
	}
	return dir
}

func noiseTree(tb testing.TB, count int) string {
	files := map[string]string{}
	for i := range count {
		files[fmt.Sprint(i%5, "/", i)] = tc.Noise(100)
	}
	return writeTree(tb, files)
}

// digests maps each regular file to its hash and executable bit.
func digests(dir string) (map[string]string, error) {
	sums, disk := map[string]string{}, os.DirFS(dir)
	return sums, fs.WalkDir(disk, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() || strings.HasPrefix(name, ".rookery/") {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		f, err := disk.Open(name)
		if err != nil {
			return err
		}
		defer f.Close()
		sum := sha256.New()
		_, err = io.Copy(sum, f)
		sums[name] = fmt.Sprintf("%x %o", sum.Sum(nil), info.Mode()&0o100)
		return err
	})
}

func sameTree(dir, source string) error {
	want, err := digests(source)
	if err != nil {
		return err
	}
	got, err := digests(dir)
	if err != nil {
		return err
	}
	return tc.Want(maps.Equal(got, want), fmt.Sprintf("the %d files of %s are not the %d of %s", len(got), dir, len(want), source))
}
