package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// parseVersion reads SITE/ROOST[@REF].
func parseVersion(arg string) (name client.RoostName, ref string, err error) {
	roost, ref, hasRef := strings.Cut(arg, "@")
	name.Site, name.ID, _ = strings.Cut(roost, "/")
	if name.Site == "" || name.ID == "" || strings.Contains(name.ID, "/") {
		return name, "", usage(fmt.Sprintf("%q is not of the form SITE/ROOST", roost))
	}
	if hasRef {
		err = checkRef(ref)
	}
	return name, ref, err
}

// parseRoost reads SITE/ROOST.
func parseRoost(arg string) (client.RoostName, error) {
	name, ref, err := parseVersion(arg)
	if ref != "" {
		return name, usage(fmt.Sprintf("%q names a version; give just SITE/ROOST", arg))
	}
	return name, err
}

func checkSite(site string) error {
	if site == "" || strings.Contains(site, "/") {
		return usage(fmt.Sprintf("%q is not a site's id", site))
	}
	return nil
}

func checkRef(ref string) error {
	if _, ok := manifest.ParseRef(ref); !ok {
		return usage(fmt.Sprintf("%q is not %s", ref, manifest.RefForms))
	}
	return nil
}

const expectHelp = "fail unless this version id or number is current, or with none, unless there is no version"

// expected turns the value of --expect into a version id.
func (r *remote) expected(name client.RoostName, text string) (string, error) {
	ref, ok := manifest.ParseRef(text)
	switch {
	case text == "null":
		return client.NoVersion, nil
	case text == "" || text == client.NoVersion || ref.ID != "":
		return text, nil
	case !ok:
		return "", usage("--expect must be a version's id or number, or none")
	}
	version, err := r.client.Version(r.ctx, name, text)
	if errors.Is(err, client.ErrNotFound) {
		err = fmt.Errorf("%w: --expect: %w", client.ErrConflict, err)
	}
	return version.ID, err
}
