package deploy

import (
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/admin"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

var (
	nodes    = []string{"rookery1", "rookery2", "rookery3"}
	services = append([]string{"haproxy", "prometheus"}, nodes...)
)

// stack is docker-compose.yml, without Grafana.
type stack struct {
	program         []string
	env             []string
	url, prometheus string
	cluster         admin.Client
	containers      map[string]string // by service
}

func newStack(t *testing.T) *stack {
	t.Helper()
	needDocker(t, "haproxy", "prometheus", "ldd")
	s := &stack{program: []string{"docker", "compose"}, containers: map[string]string{}}
	if _, err := run("docker", "compose", "version"); err != nil {
		if _, err := exec.LookPath("docker-compose"); err != nil {
			lacking(t, "docker compose or docker-compose")
		}
		s.program = []string{"docker-compose"}
	}
	s.env = []string{
		"ROOKERY_API_KEY=", "BASE_IMAGE=", "ROOKERY_IMAGE=" + imageName("compose"), "GO_IMAGE=" + goImage(t),
		// The users and the command are those of the public images.
		"HAPROXY_IMAGE=" + programImage(t, "haproxy", "99:99", nil,
			`CMD ["-W", "-db", "-f", "/usr/local/etc/haproxy/haproxy.cfg"]`),
		"PROMETHEUS_IMAGE=" + programImage(t, "prometheus", "65534:65534", []string{"prometheus"}),
	}
	ports := freePorts(t, 2)
	s.env = append(s.env, "ROOKERY_PORT="+ports[0], "PROMETHEUS_PORT="+ports[1])
	s.url, s.prometheus = "http://127.0.0.1:"+ports[0], "http://127.0.0.1:"+ports[1]
	s.cluster = admin.New(client.Config{URLs: []string{s.url}, Transport: direct})
	t.Cleanup(func() {
		if t.Failed() {
			logs, err := s.compose("logs", "--no-color", "--tail=40")
			t.Log(logs, err)
		}
		if _, err := s.compose("down", "--volumes", "--timeout=0"); err != nil {
			t.Error(err)
		}
	})
	return s
}

func freePorts(t *testing.T, n int) (ports []string) {
	t.Helper()
	for range n {
		listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		must(t, err)
		defer listener.Close()
		ports = append(ports, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	}
	return ports
}

func (s *stack) compose(args ...string) (string, error) {
	return command{env: s.env}.run(s.program[0], slices.Concat(s.program[1:], []string{
		"--project-name", runID,
		"--file", "docker-compose.yml", "--file", "deploy/test/testdata/no-outside-dns.yml",
	}, args)...)
}

func (s *stack) up(t *testing.T) adminapi.Status {
	t.Helper()
	_, err := s.compose(append([]string{"up", "--detach"}, services...)...)
	must(t, err)
	for _, service := range services {
		s.containers[service] = docker(t, "ps", "--all", "--quiet",
			"--filter", "label=com.docker.compose.project="+runID, "--filter", "label=com.docker.compose.service="+service)
	}
	for _, node := range nodes {
		s.awaitHealthy(t, node)
	}
	return awaitWhole(t, s.cluster)
}

func (s *stack) awaitHealthy(t *testing.T, node string) {
	t.Helper()
	eventually(t, node+" to be healthy", func() error {
		if status := inspect(t, s.containers[node]).State.Health.Status; status != "healthy" {
			return fmt.Errorf("it is %q", status)
		}
		return nil
	})
}
