package agent

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// The entries of a roost's directory. The first three are symbolic links into
// versions, and each changes by one rename, so a kill leaves it whole.
const (
	currentLink  = "current"
	previousLink = "previous"
	// trialLink exists from before a switch until the new version has been
	// accepted. It names the version to go back to, or noVersion.
	trialLink   = ".trial"
	versionsDir = "versions"
	sharedDir   = "shared"
	outputFile  = "output.log"
	noVersion   = "none"
)

var roostID = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// slot is the directory of one roost under the agent's root.
type slot struct {
	root  *os.Root
	roost string
}

func (a *agent) slot(roost string) (slot, error) {
	if !roostID.MatchString(roost) {
		return slot{}, fmt.Errorf("%q is not a roost id", roost)
	}
	return slot{a.root, roost}, nil
}

// slots returns the roosts that have a directory.
func (a *agent) slots() (slots []slot) {
	entries, _ := fs.ReadDir(a.root.FS(), ".") // an install would say what is wrong with it
	for _, entry := range entries {
		if s, notRoost := a.slot(entry.Name()); notRoost == nil && entry.IsDir() {
			slots = append(slots, s)
		}
	}
	return slots
}

// checkLinks refuses to replace what somebody has put in the place of a link.
func (s slot) checkLinks() error {
	for _, link := range [...]string{currentLink, previousLink} {
		if info, err := s.root.Lstat(s.entry(link)); err == nil && info.Mode()&fs.ModeSymlink == 0 {
			return fmt.Errorf("%s is a directory or file where the agent keeps a link; move it away", filepath.Join(s.root.Name(), s.entry(link)))
		}
	}
	return nil
}

// prepareShared makes the shared directories, and returns the target of each shared path's link.
func (s slot) prepareShared(paths []string) (map[string]string, error) {
	links := map[string]string{}
	for _, shared := range paths {
		if err := s.root.MkdirAll(s.entry(path.Join(sharedDir, path.Dir(shared))), 0o777); err != nil {
			return nil, err
		}
		links[path.Clean(shared)] = filepath.ToSlash(filepath.Join(s.root.Name(), s.roost, sharedDir, shared))
	}
	return links, nil
}

func (s slot) entry(name string) string { return path.Join(s.roost, name) }

func (s slot) localPath(version string) string {
	return filepath.Join(s.root.Name(), s.roost, versionsDir, version)
}

// follow returns the version that a link names, or "" if there is no link.
func (s slot) follow(link string) string {
	target, err := s.root.Readlink(s.entry(link))
	if err != nil {
		return ""
	}
	if filepath.Dir(target) != versionsDir {
		return "" // somebody has pointed it elsewhere
	}
	return filepath.Base(target)
}

func (s slot) live() string { return s.follow(currentLink) }

// point makes a link name a version, or with "" removes it.
func (s slot) point(link, version string) error {
	temp := s.entry(".next")
	err := s.root.RemoveAll(temp)
	if version == "" {
		err = s.root.Remove(s.entry(link))
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	} else if err == nil {
		err = cmp.Or(s.root.Symlink(filepath.Join(versionsDir, version), temp), s.root.Rename(temp, s.entry(link)))
	}
	return cmp.Or(err, s.sync("."))
}

func (s slot) sync(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // it has no such call
	}
	d, err := s.root.Open(s.entry(dir))
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// prepare returns the directory to build a version in. Made through the root,
// it cannot lie outside it.
func (s slot) prepare(version string) (string, error) {
	if _, ok := manifest.ParseHash(version); !ok {
		return "", fmt.Errorf("%q is not a version id", version)
	}
	if err := s.root.MkdirAll(s.entry(path.Join(versionsDir, version)), 0o777); err != nil {
		return "", err
	}
	return s.localPath(version), s.sync(versionsDir)
}

func (s slot) beginTrial(version string) error {
	if s.follow(trialLink) == "" {
		if err := s.point(trialLink, cmp.Or(s.live(), noVersion)); err != nil {
			return err
		}
	}
	return s.point(currentLink, version)
}

func (s slot) endTrial() error {
	if before := s.follow(trialLink); before != "" && before != noVersion && before != s.live() {
		if err := s.point(previousLink, before); err != nil {
			return err
		}
	}
	return s.point(trialLink, "")
}

// prune deletes the versions that no link names, other than one. The previous one stays
// for programs that still run from it, and for a quick way back.
func (s slot) prune(wanted string) error {
	entries, err := fs.ReadDir(s.root.FS(), s.entry(versionsDir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	keep := []string{wanted, s.live(), s.follow(previousLink), s.follow(trialLink)}
	for _, entry := range entries {
		if _, isVersion := manifest.ParseHash(entry.Name()); isVersion && !slices.Contains(keep, entry.Name()) {
			err = errors.Join(err, s.root.RemoveAll(s.entry(path.Join(versionsDir, entry.Name()))))
		}
	}
	return err
}
