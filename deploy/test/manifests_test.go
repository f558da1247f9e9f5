package deploy

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/yaml"
)

func expect(t *testing.T, holds bool, claim string) {
	t.Helper()
	if !holds {
		t.Error("it is not so that " + claim)
	}
}

func is[T comparable](field *T, want T) bool { return field != nil && *field == want }

// selects is false for an empty selector, which would take in other objects too.
func selects(t *testing.T, selector *metav1.LabelSelector, set labels.Set) bool {
	t.Helper()
	s, err := metav1.LabelSelectorAsSelector(selector)
	must(t, err)
	return !s.Empty() && s.Matches(set)
}

func flagValue(c corev1.Container, name string) string {
	for _, arg := range c.Args {
		if value, ok := strings.CutPrefix(arg, "--"+name+"="); ok {
			return value
		}
	}
	return ""
}

func namedPort(c corev1.Container, name string) int32 {
	for _, port := range c.Ports {
		if port.Name == name {
			return port.ContainerPort
		}
	}
	return 0
}

func statefulSet(t *testing.T, m manifests) *appsv1.StatefulSet {
	t.Helper()
	return object[*appsv1.StatefulSet](t, m, "StatefulSet/rookery")
}

func TestStatefulSetKeepsAQuorum(t *testing.T) {
	m := kustomize(t, ".")
	set := statefulSet(t, m).Spec
	pod, c := set.Template, set.Template.Spec.Containers[0]
	expect(t, is(set.Replicas, 3) && flagValue(c, "bootstrap-expect") == "3", "three pods form the cluster")
	expect(t, set.PodManagementPolicy == appsv1.ParallelPodManagement, "pods start in parallel")
	expect(t, set.UpdateStrategy.Type == appsv1.OnDeleteStatefulSetStrategyType, "no update stops a pod while another is down")
	expect(t, selects(t, set.Selector, pod.Labels), "the set selects its pods")
	expect(t, slices.ContainsFunc(c.VolumeMounts, func(v corev1.VolumeMount) bool {
		return v.Name == set.VolumeClaimTemplates[0].Name && v.MountPath == flagValue(c, "data-dir")
	}), "the data is on the claimed volume")

	budget := object[*policyv1.PodDisruptionBudget](t, m, "PodDisruptionBudget/rookery").Spec
	expect(t, selects(t, budget.Selector, pod.Labels) && budget.MaxUnavailable.String() == "1", "one pod at a time is evicted")
	apart := pod.Spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution[0]
	expect(t, apart.TopologyKey == corev1.LabelHostname && selects(t, apart.LabelSelector, pod.Labels), "no host has two pods")

	for probe, path := range map[*corev1.Probe]string{c.StartupProbe: "/health/live", c.LivenessProbe: "/health/live", c.ReadinessProbe: "/health/ready"} {
		expect(t, probe != nil && probe.HTTPGet.Path == path && probe.HTTPGet.Port.StrVal == "metrics", "a probe asks for "+path+", on the port without TLS")
	}
	drain, err := time.ParseDuration(flagValue(c, "drain-delay"))
	must(t, err)
	expect(t, time.Duration(*pod.Spec.TerminationGracePeriodSeconds)*time.Second >= drain+15*time.Second, "a pod has time to stop")
}

func TestPodsAreRestricted(t *testing.T) {
	pod := statefulSet(t, kustomize(t, ".")).Spec.Template.Spec
	c := pod.Containers[0]
	expect(t, is(pod.SecurityContext.RunAsNonRoot, true) && *pod.SecurityContext.RunAsUser != 0, "the user is not root")
	expect(t, pod.SecurityContext.SeccompProfile.Type == corev1.SeccompProfileTypeRuntimeDefault, "seccomp is on")
	expect(t, is(pod.AutomountServiceAccountToken, false) && is(pod.EnableServiceLinks, false), "Kubernetes adds no token and no variables")
	expect(t, is(c.SecurityContext.AllowPrivilegeEscalation, false), "privileges cannot grow")
	expect(t, is(c.SecurityContext.ReadOnlyRootFilesystem, true), "the root file system is read-only")
	expect(t, reflect.DeepEqual(c.SecurityContext.Capabilities, &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}}), "there are no capabilities")
	expect(t, flagValue(c, "api-key-file") != "" && flagValue(c, "cluster-secret-file") != "" && !slices.Contains(c.Args, "--insecure"), "secrets are files")
	expect(t, is(pod.Volumes[0].Secret.DefaultMode, 0o440), "only the pod's group reads the secrets")

	var goLimit resource.Quantity
	for _, v := range c.Env {
		expect(t, v.ValueFrom == nil || v.ValueFrom.SecretKeyRef == nil, v.Name+" is no secret")
		if v.Name == "GOMEMLIMIT" {
			goLimit = resource.MustParse(strings.TrimSuffix(v.Value, "B"))
		}
	}
	limit := c.Resources.Limits.Memory()
	share := goLimit.AsApproximateFloat64() / limit.AsApproximateFloat64()
	expect(t, share >= 0.6 && share <= 0.9, "GOMEMLIMIT is somewhat below the memory limit")
	expect(t, c.Resources.Requests.Memory().Equal(*limit) && !c.Resources.Requests.Cpu().IsZero(), "memory and CPU are reserved")
}

func TestServicesAndNetworkPolicy(t *testing.T) {
	m := kustomize(t, ".")
	set := statefulSet(t, m).Spec
	pod, c := set.Template, set.Template.Spec.Containers[0]
	for _, name := range []string{"http", "metrics", "raft", "gossip"} {
		expect(t, flagValue(c, name+"-addr") == fmt.Sprintf(":%d", namedPort(c, name)), "the node listens on the port named "+name)
	}
	peers := object[*corev1.Service](t, m, "Service/"+set.ServiceName).Spec
	clients := object[*corev1.Service](t, m, "Service/rookery").Spec
	expect(t, peers.ClusterIP == corev1.ClusterIPNone && peers.PublishNotReadyAddresses, "pods have names before they are ready")
	expect(t, !clients.PublishNotReadyAddresses && len(clients.Ports) == 1 && clients.Ports[0].TargetPort.StrVal == "http", "clients reach only the API of ready pods")
	for _, service := range []corev1.ServiceSpec{peers, clients} {
		expect(t, selects(t, &metav1.LabelSelector{MatchLabels: service.Selector}, pod.Labels), "each Service selects the pods")
		for _, port := range service.Ports {
			expect(t, namedPort(c, port.TargetPort.StrVal) == port.Port, "the pods have the port "+port.Name)
		}
	}

	policy := object[*networkingv1.NetworkPolicy](t, m, "NetworkPolicy/rookery").Spec
	expect(t, selects(t, &policy.PodSelector, pod.Labels), "the policy covers the pods")
	peersOnly := map[string]bool{}
	for _, rule := range policy.Ingress {
		expect(t, len(rule.Ports) > 0, "each rule names its ports")
		for _, port := range rule.Ports {
			name := port.Port.String()
			if is(port.Protocol, corev1.ProtocolUDP) {
				name += "/udp"
			}
			peersOnly[name] = len(rule.From) == 1 && rule.From[0].NamespaceSelector == nil && selects(t, rule.From[0].PodSelector, pod.Labels)
		}
	}
	expect(t, reflect.DeepEqual(peersOnly, map[string]bool{"4000": false, "4300": false, "4100": true, "4200": true, "4200/udp": true}), "only peers reach Raft and gossip")
	expect(t, policy.Ingress[0].From == nil && policy.Ingress[0].Ports[0].Port.IntVal == 4000, "clients outside the cluster reach the API")
}

func TestMonitoringOverlay(t *testing.T) {
	m := kustomize(t, "monitoring")
	for name, base := range kustomize(t, "base") {
		expect(t, reflect.DeepEqual(m[name], base), "the overlay keeps "+name)
	}
	monitor := object[*monitoringv1.ServiceMonitor](t, m, "ServiceMonitor/rookery").Spec
	peers, clients := object[*corev1.Service](t, m, "Service/rookery-peers"), object[*corev1.Service](t, m, "Service/rookery")
	expect(t, selects(t, &monitor.Selector, peers.Labels) && !selects(t, &monitor.Selector, clients.Labels), "each pod is scraped once")
	expect(t, len(monitor.Endpoints) == 1 && monitor.Endpoints[0].Port == "metrics", "the port without TLS is scraped")
	expect(t, peers.Labels[monitor.JobLabel] == "rookery", "the job is the one that the rules select")

	text, err := os.ReadFile(filepath.Join(root, "deploy", "prometheus", "alerts.yml"))
	must(t, err)
	var alerts monitoringv1.PrometheusRuleSpec
	must(t, yaml.UnmarshalStrict(text, &alerts))
	rules := object[*monitoringv1.PrometheusRule](t, m, "PrometheusRule/rookery").Spec
	expect(t, len(rules.Groups) > 0 && reflect.DeepEqual(rules, alerts), "monitoring/rules.yaml has the groups of deploy/prometheus/alerts.yml")
}

func TestTheRestorePodFillsTheFirstPodsVolume(t *testing.T) {
	set, m := statefulSet(t, kustomize(t, ".")), kustomize(t, "restore")
	template, node := set.Spec.VolumeClaimTemplates[0], set.Spec.Template.Spec
	claim := object[*corev1.PersistentVolumeClaim](t, m, "PersistentVolumeClaim/"+template.Name+"-"+set.Name+"-0")
	pod := object[*corev1.Pod](t, m, "Pod/rookery-restore")
	c := pod.Spec.Containers[0]
	expect(t, reflect.DeepEqual(claim.Spec, template.Spec) && pod.Spec.Volumes[0].PersistentVolumeClaim.ClaimName == claim.Name, "the claim is the set's")
	expect(t, reflect.DeepEqual(pod.Spec.SecurityContext, node.SecurityContext) && c.Image == node.Containers[0].Image, "it runs the node's image as its user")
	expect(t, c.Stdin && c.StdinOnce && c.VolumeMounts[0].MountPath == flagValue(c, "data-dir"), "it restores its input to the volume")
	expect(t, !selects(t, set.Spec.Selector, pod.Labels), "no Service or budget takes it for a node")
}
