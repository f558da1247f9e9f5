package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// These tests start nodes from the Dockerfile, the Compose file and the
// StatefulSet, and need no container engine. Those in deploy/test do.

// image is what the last stage of the Dockerfile sets.
type image struct {
	uid         int
	env         []string
	volumes     []string
	healthCheck []string
}

func readImage(t *testing.T) (img image) {
	text, err := os.ReadFile("../Dockerfile")
	must(t, err)
	stages := strings.Split(strings.ReplaceAll(string(text), "\\\n", ""), "\nFROM ")
	find := func(pattern string) (found []string) {
		for _, match := range regexp.MustCompile("(?m)^"+pattern+"$").FindAllStringSubmatch(stages[len(stages)-1], -1) {
			found = append(found, match[1])
		}
		must(t, tc.Want(found != nil, "the Dockerfile has no "+pattern))
		return found
	}
	find(`ENTRYPOINT (\["rookery"\])`)
	img.uid, err = strconv.Atoi(find(`USER (\d+):\d+`)[0])
	must(t, err)
	img.env = strings.Fields(find(`ENV (.*)`)[0])
	img.volumes = find(fmt.Sprintf(`COPY .* --chown=%d:\d+ /empty (.*)`, img.uid))
	must(t, json.Unmarshal([]byte(find(`HEALTHCHECK .* CMD (.*)`)[0]), &img.healthCheck))
	return img
}

func readYAML[T any](t *testing.T, path string) (document T) {
	text, err := os.ReadFile(path)
	must(t, err)
	must(t, yaml.Unmarshal(text, &document))
	return document
}

type composeFile struct {
	Services map[string]struct {
		Hostname    string
		Command     []string
		Environment map[string]string
		Volumes     []string
	}
}

func TestTheComposeFilesNodesFormACluster(t *testing.T) {
	t.Parallel()
	img, services := readImage(t), readYAML[composeFile](t, "../docker-compose.yml").Services
	withDefault := regexp.MustCompile(`\$\{\w+:-(.*?)\}`)
	c, hosts := tc.New(t, tc.Options{Network: true}), map[string]string{}
	var secrets string
	for i, n := range c.Nodes {
		name := fmt.Sprint("rookery", i+1)
		service := services[name]
		hosts[name] = n.IP
		container := &tc.Container{Hostname: service.Hostname, UID: img.uid, Env: slices.Clone(img.env), Args: service.Command, Hosts: hosts}
		for variable, value := range service.Environment {
			container.Env = append(container.Env, variable+"="+withDefault.ReplaceAllString(value, "$1"))
		}
		var volumes []string
		for _, volume := range service.Volumes {
			volumes = append(volumes, strings.Split(volume, ":")[1])
		}
		must(t, tc.Want(slices.Equal(volumes, img.volumes), fmt.Sprint("the image's user owns ", img.volumes, ", not ", volumes)))
		n.UseContainer(container, volumes...)

		// The service "secret" fills a volume that the nodes share.
		if i == 0 {
			n.Exec(services["secret"].Command...).Expect(t, 0, "")
			secrets = container.Path("secrets")
		} else {
			must(t, os.Link(secrets+"/cluster-secret", container.Path("secrets/cluster-secret")))
		}
	}
	c.StartAll()
	c.AwaitReady()
	for _, n := range c.Nodes {
		n.Exec(img.healthCheck[1:]...).Expect(t, 0, "")
		n.MustAppend(1)
		n.Stop()
		n.Start()
		c.AwaitReady()
	}
	c.Check()
}

type probe struct{ HTTPGet struct{ Path string } }

type podSpec struct {
	SecurityContext struct{ RunAsUser int }
	Containers      []struct {
		Args []string
		Env  []struct {
			Name, Value string
			ValueFrom   struct{ FieldRef struct{ FieldPath string } }
		}
		VolumeMounts                                []struct{ MountPath string }
		StartupProbe, LivenessProbe, ReadinessProbe probe
	}
}

type statefulSet struct {
	Metadata struct{ Name string }
	Spec     struct {
		Replicas    int
		ServiceName string
		Template    struct{ Spec podSpec }
	}
}

// schedule gives a pod its arguments, environment and DNS name, as a kubelet does.
func (set statefulSet) schedule(img image, pod *tc.Container, ip string) {
	spec := set.Spec.Template.Spec.Containers[0]
	fields := map[string]string{"metadata.name": pod.Hostname, "status.podIP": ip}
	pod.Hosts[pod.Hostname+"."+set.Spec.ServiceName] = ip
	pod.Env, pod.Args = slices.Clone(img.env), slices.Clone(spec.Args)
	for _, variable := range spec.Env {
		value := variable.Value + fields[variable.ValueFrom.FieldRef.FieldPath]
		pod.Env = append(pod.Env, variable.Name+"="+value)
		for i, arg := range pod.Args {
			pod.Args[i] = strings.ReplaceAll(arg, "$("+variable.Name+")", value)
		}
	}
}

func TestTheStatefulSetsPodsFormAClusterAndComeBackAtNewAddresses(t *testing.T) {
	t.Parallel()
	img, set := readImage(t), readYAML[statefulSet](t, "../deploy/kubernetes/base/statefulset.yaml")
	spec := set.Spec.Template.Spec
	c, hosts := tc.New(t, tc.Options{Size: set.Spec.Replicas, Network: true, APIKey: rootKey}), map[string]string{}
	var volumes []string
	for _, mount := range spec.Containers[0].VolumeMounts {
		volumes = append(volumes, mount.MountPath)
	}
	var pods []*tc.Container
	for i, n := range c.Nodes {
		pod := &tc.Container{Hostname: fmt.Sprint(set.Metadata.Name, "-", i), UID: spec.SecurityContext.RunAsUser, Hosts: hosts}
		n.UseContainer(pod, volumes...)
		must(t, os.WriteFile(pod.Path("secrets/api-key"), []byte(rootKey), 0o444))
		must(t, os.WriteFile(pod.Path("secrets/cluster-secret"), []byte(strings.Repeat("secret", 6)), 0o444))
		pods = append(pods, pod)
	}

	for round := range 2 {
		c.KillAll()
		for i, n := range c.Nodes {
			n.MoveTo(tc.HostIP(10*(round+1) + i))
			set.schedule(img, pods[i], n.IP)
		}
		c.StartAll()
		c.AwaitReady()
		for _, n := range c.Nodes {
			for _, p := range []probe{spec.Containers[0].StartupProbe, spec.Containers[0].LivenessProbe, spec.Containers[0].ReadinessProbe} {
				n.Must(http.StatusOK, get, p.HTTPGet.Path, "", "Authorization", "")
			}
			n.Must(http.StatusUnauthorized, get, "/v1/cluster", "", "Authorization", "")
			n.MustAppend(1)
		}
		c.Check()
	}
}
