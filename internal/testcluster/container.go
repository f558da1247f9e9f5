package testcluster

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// containerHTTPAddr is where the image serves, seen from its own host.
const containerHTTPAddr = "127.0.0.1:4000"

// Container runs a node as its image would, without a container engine. The
// process has its own root directory, host name, network and user, and nothing
// from the Options.
type Container struct {
	Hostname string
	UID      int
	Env      []string
	Args     []string
	// Hosts maps the names that the node can resolve to their addresses.
	Hosts map[string]string

	root string
}

// UseContainer builds the root directory, with some empty volumes that the user
// owns. It needs Options.Network.
func (n *Node) UseContainer(c *Container, volumes ...string) {
	tb := n.c.tb
	tb.Helper()
	needRoot(tb, "change a process's root", nil, "chroot", "hostname")
	program, err := plainProgram()
	must(tb, err)
	binary, err := os.ReadFile(program)
	must(tb, err)

	c.root = n.Dir
	for _, dir := range append([]string{"etc", "usr/local/bin"}, volumes...) {
		must(tb, os.MkdirAll(c.Path(dir), 0o755))
	}
	for _, volume := range volumes {
		must(tb, os.Chown(c.Path(volume), c.UID, c.UID))
	}
	must(tb, os.WriteFile(c.Path("usr/local/bin/rookery"), binary, 0o755))
	n.container = c
	n.ID = c.Hostname
}

// Path returns where a file of the container is on this machine.
func (c *Container) Path(inside string) string { return filepath.Join(c.root, inside) }

// Exec runs a rookery command in the node's container, to its end.
func (n *Node) Exec(args ...string) Output {
	n.c.tb.Helper()
	return runOn(n.c.tb, n.host, n.containerCommand(args))
}

func (n *Node) containerCommand(args []string) []string {
	c := n.container
	var hosts strings.Builder
	for name, ip := range c.Hosts {
		fmt.Fprintln(&hosts, ip, name)
	}
	must(n.c.tb, os.WriteFile(c.Path("etc/hosts"), []byte(hosts.String()), 0o644))
	return slices.Concat(
		[]string{"unshare", "--uts", "sh", "-c", `hostname "$0" && exec "$@"`, c.Hostname},
		[]string{"env", "-i", "ROOKERY_STOP_WITH_STDIN=true"}, c.Env,
		[]string{Need(n.c.tb, "chroot"), fmt.Sprintf("--userspec=%d:%[1]d", c.UID), c.root, "rookery"}, args,
	)
}
