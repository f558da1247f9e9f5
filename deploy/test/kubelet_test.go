package deploy

import (
	"archive/tar"
	"bytes"
	"fmt"
	"net/http"
	"net/netip"
	"path"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
)

const serviceDomain = "default.svc.cluster.local"

// kubelet runs a StatefulSet's pods as Docker containers, each time at new addresses.
type kubelet struct {
	set            *appsv1.StatefulSet
	image, network string
	lastIP         netip.Addr
	running        []pod
}

type pod struct {
	name, container, ip string
}

func newKubelet(t *testing.T, set *appsv1.StatefulSet, image string, secrets map[string]string) *kubelet {
	t.Helper()
	k := &kubelet{set: set, image: image, network: runID + "-pods"}
	// Addresses can be chosen only in a subnet that was named, so Docker is asked for a free one first.
	docker(t, "network", "create", "--internal", k.network)
	dockerAtEnd(t, "network", "rm", k.network)
	subnet := docker(t, "network", "inspect", "--format", "{{(index .IPAM.Config 0).Subnet}}", k.network)
	docker(t, "network", "rm", k.network)
	docker(t, "network", "create", "--internal", "--subnet", subnet, k.network)
	prefix, err := netip.ParsePrefix(subnet)
	must(t, err)
	k.lastIP = prefix.Addr().Next() // the gateway

	for _, name := range k.podNames() {
		k.provision(t, name, secrets)
	}
	t.Cleanup(func() {
		for _, p := range k.running {
			if t.Failed() {
				logs, err := run("sh", "-c", `docker logs --tail 40 "$0" 2>&1`, p.container)
				t.Log(p.name, logs, err)
			}
			if _, err := run("docker", "rm", "--force", p.container); err != nil {
				t.Error(err)
			}
		}
	})
	return k
}

func (k *kubelet) spec() corev1.Container { return k.set.Spec.Template.Spec.Containers[0] }

func (k *kubelet) podNames() (names []string) {
	for i := range *k.set.Spec.Replicas {
		names = append(names, fmt.Sprintf("%s-%d", k.set.Name, i))
	}
	return names
}

func volumeName(pod string, mount corev1.VolumeMount) string {
	return runID + "-" + mount.Name + "-" + pod
}

// provision makes a pod's volumes as Kubernetes does: root owns them, and the pod
// gets in through its fsGroup.
func (k *kubelet) provision(t *testing.T, name string, secrets map[string]string) {
	t.Helper()
	spec := k.set.Spec.Template.Spec
	group := int(*spec.SecurityContext.FSGroup)
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	create := []string{"create", "--network=none"}
	for _, mount := range k.spec().VolumeMounts {
		dockerAtEnd(t, "volume", "rm", docker(t, "volume", "create", volumeName(name, mount)))
		create = append(create, "--volume", volumeName(name, mount)+":"+mount.MountPath+":nocopy")
		dir := strings.TrimPrefix(mount.MountPath, "/")
		must(t, w.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: dir, Mode: 0o2775, Gid: group}))
		i := slices.IndexFunc(spec.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name && v.Secret != nil })
		if i < 0 {
			continue
		}
		for key, value := range secrets {
			must(t, w.WriteHeader(&tar.Header{Name: path.Join(dir, key), Mode: int64(*spec.Volumes[i].Secret.DefaultMode), Gid: group, Size: int64(len(value))}))
			_, err := w.Write([]byte(value))
			must(t, err)
		}
	}
	must(t, w.Close())
	id := docker(t, append(create, k.image)...)
	_, err := command{stdin: &archive}.run("docker", "cp", "-", id+":/")
	docker(t, "rm", id)
	must(t, err)
}

func (k *kubelet) startAll(t *testing.T) {
	t.Helper()
	for _, name := range k.podNames() {
		k.lastIP = k.lastIP.Next()
		p := pod{name: name, container: runID + "-" + name, ip: k.lastIP.String()}
		docker(t, k.createArgs(t, p)...)
		k.running = append(k.running, p)
		docker(t, "start", p.container)
	}
	c := k.spec()
	for _, p := range k.running {
		for _, probe := range []*corev1.Probe{c.StartupProbe, c.LivenessProbe, c.ReadinessProbe} {
			eventually(t, "a probe of "+p.name, func() error {
				_, err := fetch(http.MethodGet, k.url(p, probe.HTTPGet.Port.StrVal)+probe.HTTPGet.Path, "")
				return err
			})
		}
	}
}

func (k *kubelet) createArgs(t *testing.T, p pod) []string {
	t.Helper()
	spec, c := k.set.Spec.Template.Spec, k.spec()
	args := []string{
		"create", "--name", p.container, "--hostname", p.name, "--network", k.network, "--ip", p.ip,
		"--network-alias", p.name + "." + k.set.Spec.ServiceName + "." + serviceDomain,
		"--dns=127.0.0.1", "--dns-search", serviceDomain, "--dns-option=ndots:5",
		"--no-healthcheck", "--cap-drop=ALL", "--security-opt=no-new-privileges",
		fmt.Sprintf("--read-only=%t", *c.SecurityContext.ReadOnlyRootFilesystem),
		fmt.Sprintf("--user=%d:%d", *spec.SecurityContext.RunAsUser, *spec.SecurityContext.RunAsGroup),
		fmt.Sprintf("--group-add=%d", *spec.SecurityContext.FSGroup),
		fmt.Sprintf("--memory=%d", c.Resources.Limits.Memory().Value()),
		fmt.Sprintf("--stop-timeout=%d", *spec.TerminationGracePeriodSeconds),
	}
	for _, mount := range c.VolumeMounts {
		args = append(args, fmt.Sprintf("--mount=source=%s,target=%s,readonly=%t,volume-nocopy", volumeName(p.name, mount), mount.MountPath, mount.ReadOnly))
	}
	fields := map[string]string{"metadata.name": p.name, "status.podIP": p.ip}
	var references []string
	for _, v := range c.Env {
		if v.ValueFrom != nil {
			v.Value = fields[v.ValueFrom.FieldRef.FieldPath]
			if v.Value == "" {
				t.Fatalf("%s comes from a field that this test does not know", v.Name)
			}
		}
		args = append(args, "--env", v.Name+"="+v.Value)
		references = append(references, "$("+v.Name+")", v.Value)
	}
	args = append(args, k.image)
	for _, arg := range c.Args {
		args = append(args, strings.NewReplacer(references...).Replace(arg))
	}
	return args
}

func (k *kubelet) deleteAll(t *testing.T) {
	t.Helper()
	var ids []string
	for _, p := range k.running {
		ids = append(ids, p.container)
	}
	stopCleanly(t, ids...)
	docker(t, append([]string{"rm"}, ids...)...)
	k.running = nil
}

func (k *kubelet) url(p pod, port string) string {
	return fmt.Sprintf("http://%s:%d", p.ip, namedPort(k.spec(), port))
}

func (k *kubelet) urls() (urls []string) {
	for _, p := range k.running {
		urls = append(urls, k.url(p, "http"))
	}
	return urls
}
