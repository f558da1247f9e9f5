package deploy

import (
	"path/filepath"
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

// manifests holds objects by "Kind/name".
type manifests map[string]runtime.Object

// kustomize builds a directory under deploy/kubernetes, and fails on any field
// that Kubernetes does not know.
func kustomize(t *testing.T, dir string) manifests {
	t.Helper()
	scheme := runtime.NewScheme()
	groups := runtime.NewSchemeBuilder(appsv1.AddToScheme, corev1.AddToScheme, networkingv1.AddToScheme, policyv1.AddToScheme, monitoringv1.AddToScheme)
	must(t, groups.AddToScheme(scheme))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()

	built, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), filepath.Join(root, "deploy", "kubernetes", dir))
	must(t, err)
	m := manifests{}
	for _, resource := range built.Resources() {
		text, err := resource.AsYAML()
		must(t, err)
		m[resource.GetKind()+"/"+resource.GetName()], _, err = decoder.Decode(text, nil, nil)
		must(t, err)
	}
	return m
}

func object[T runtime.Object](t *testing.T, m manifests, name string) T {
	t.Helper()
	found, ok := m[name].(T)
	if !ok {
		t.Fatalf("there is no %s", name)
	}
	return found
}
