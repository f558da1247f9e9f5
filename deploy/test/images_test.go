package deploy

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
)

// The stand-ins for the public images are made of this machine's files, so the
// tests need no registry.

var madeImages bool

func imageName(tag string) string { return runID + ":" + tag }

func removeImages() error {
	if !madeImages {
		return nil
	}
	tagged, err := run("docker", "images", "--format", "{{.Repository}}:{{.Tag}}", runID)
	if err == nil && tagged != "" {
		_, err = run("docker", append([]string{"rmi"}, strings.Fields(tagged)...)...)
	}
	// The build stage has no tag, but inherits the label.
	_, pruneErr := run("docker", "image", "prune", "--force", "--filter", "label="+runID)
	return errors.Join(err, pruneErr)
}

// importImage makes an image of files, which keep their paths, and of empty
// directories that anyone may write to.
func importImage(tag string, files, dirs []string, instructions ...string) error {
	stage, err := os.MkdirTemp("", runID)
	if err != nil {
		return err
	}
	defer os.RemoveAll(stage)
	for _, dir := range dirs {
		path := filepath.Join(stage, dir)
		if err := errors.Join(os.Mkdir(path, 0o777), os.Chmod(path, 0o777)); err != nil {
			return err
		}
	}
	pack := exec.Command("tar", append([]string{
		"--create", "--dereference", "--exclude=testdata", "--exclude=*_test.go", "--directory", stage, "--files-from=-",
	}, dirs...)...)
	var complaints strings.Builder
	pack.Stdin, pack.Stderr = strings.NewReader(strings.Join(files, "\n")), &complaints
	archive, err := pack.StdoutPipe()
	if err != nil {
		return err
	}
	if err := pack.Start(); err != nil {
		return err
	}
	args := []string{"import", "--change", "LABEL " + runID + "=1"}
	for _, instruction := range instructions {
		args = append(args, "--change", instruction)
	}
	madeImages = true
	_, err = command{stdin: archive}.run("docker", append(args, "-", imageName(tag))...)
	if err := errors.Join(err, archive.Close(), pack.Wait()); err != nil {
		return fmt.Errorf("the %s image: %w\n%s", tag, err, &complaints)
	}
	return nil
}

// programImage stands in for an image that runs one program as the given user.
func programImage(t *testing.T, name, user string, dirs []string, instructions ...string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	must(t, err)
	files := []string{path}
	if libraries, err := run("ldd", path); err == nil { // it fails for a static program
		files = append(files, regexp.MustCompile(`/\S+`).FindAllString(libraries, -1)...)
	}
	must(t, importImage(name, files, dirs, append(instructions, "USER "+user, fmt.Sprintf("ENTRYPOINT [%q]", path))...))
	return imageName(name)
}

// goImage stands in for golang. It has the modules, and what this machine has
// compiled of the binary, so that the Dockerfile's build has little more to do than link.
func goImage(t *testing.T) string {
	t.Helper()
	must(t, importGo())
	return imageName("go")
}

var importGo = sync.OnceValue(func() error {
	out, err := run("go", "env", "-json", "GOROOT", "GOMODCACHE", "GOCACHE")
	if err != nil {
		return err
	}
	var env struct{ GOROOT, GOMODCACHE, GOCACHE string }
	if err := json.Unmarshal([]byte(out), &env); err != nil {
		return err
	}
	files, err := moduleFiles(env.GOMODCACHE)
	if err != nil {
		return err
	}
	compiled, err := compiledFiles(env.GOCACHE)
	if err != nil {
		return err
	}
	for _, name := range []string{"VERSION", "go.env", "bin/go", "pkg"} {
		files = append(files, filepath.Join(env.GOROOT, name))
	}
	sources, err := os.ReadDir(filepath.Join(env.GOROOT, "src"))
	if err != nil {
		return err
	}
	for _, source := range sources {
		if source.Name() != "cmd" {
			files = append(files, filepath.Join(env.GOROOT, "src", source.Name()))
		}
	}
	return importImage("go", append(files, compiled...), []string{"tmp"}, fmt.Sprintf(
		"ENV PATH=%q GOROOT=%q GOMODCACHE=%q GOCACHE=%q GOPATH=/go GOPROXY=off GOTOOLCHAIN=local",
		filepath.Join(env.GOROOT, "bin"), env.GOROOT, env.GOMODCACHE, env.GOCACHE))
})

// moduleFiles lists what go mod download needs of the module cache.
func moduleFiles(cache string) ([]string, error) {
	out, err := run("go", "mod", "download", "-json")
	if err != nil {
		return nil, err
	}
	var files []string
	for modules := json.NewDecoder(strings.NewReader(out)); modules.More(); {
		var m struct{ Dir, Info, Zip string }
		if err := modules.Decode(&m); err != nil {
			return nil, err
		}
		files = append(files, m.Dir, m.Info, m.Zip, m.Zip+"hash")
	}
	// The module graph has more go.mod files than those of the modules above.
	err = filepath.WalkDir(filepath.Join(cache, "cache", "download"), func(path string, _ os.DirEntry, err error) error {
		if filepath.Ext(path) == ".mod" {
			files = append(files, path)
		}
		return err
	})
	return files, err
}

// compiledFiles compiles the binary's packages as the Dockerfile does, and lists
// their outputs in the build cache with the index entries that lead to them.
func compiledFiles(cache string) ([]string, error) {
	out, err := command{env: []string{"CGO_ENABLED=0"}}.run("go", "list", "-trimpath", "-deps", "-export", "-f", "{{.Export}}", "./cmd/rookery")
	if err != nil {
		return nil, err
	}
	files := strings.FieldsFunc(out, func(r rune) bool { return r == '\n' })
	outputs := map[string]bool{}
	for _, path := range files {
		outputs[strings.TrimSuffix(filepath.Base(path), "-d")] = true
	}
	entries, err := filepath.Glob(filepath.Join(cache, "*", "*-a"))
	for _, path := range entries {
		// An entry is "v1 ACTION OUTPUT SIZE TIME". One that is missed is only compiled again.
		if entry, err := os.ReadFile(path); err == nil {
			if fields := strings.Fields(string(entry)); len(fields) > 2 && outputs[fields[2]] {
				files = append(files, path)
			}
		}
	}
	return files, err
}
