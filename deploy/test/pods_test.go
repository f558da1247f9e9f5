package deploy

import (
	"crypto/rand"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/admin"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func TestPodsComeBackAtNewAddresses(t *testing.T) {
	needDocker(t)
	image, key := imageName("pod"), rand.Text()+rand.Text()
	step(t, "build", func() { docker(t, "build", "--force-rm", "--build-arg", "GO_IMAGE="+goImage(t), "--tag", image, ".") })
	k := newKubelet(t, statefulSet(t, kustomize(t, ".")), image, map[string]string{"api-key": key, "cluster-secret": rand.Text() + rand.Text()})
	cluster := func() admin.Client { return admin.New(client.Config{URLs: k.urls(), APIKey: key, Transport: direct}) }

	step(t, "start", func() { k.startAll(t) })
	formed := awaitWhole(t, cluster())
	_, err := admin.New(client.Config{URLs: k.urls(), Transport: direct}).Status(t.Context())
	if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.Status != http.StatusUnauthorized {
		t.Errorf("a request without the key got %v", err)
	}
	// The ServiceMonitor sends no key.
	_, err = fetch(http.MethodGet, k.urls()[0]+"/metrics", "")
	must(t, err)
	l := startLoad(t, key, k.urls()...)
	l.awaitProgress(t)
	l.stop()

	step(t, "replace every pod", func() {
		k.deleteAll(t)
		k.startAll(t)
	})
	again := awaitWhole(t, cluster())
	if again.ClusterID != formed.ClusterID {
		t.Errorf("cluster %s came back as %s", formed.ClusterID, again.ClusterID)
	}
	for _, p := range k.running {
		if !slices.ContainsFunc(again.Members, func(m adminapi.Member) bool { return m.ID == p.name && strings.HasPrefix(m.Address, p.ip+":") }) {
			t.Errorf("%s is not a member at %s: %+v", p.name, p.ip, again.Members)
		}
	}
	for _, url := range k.urls() {
		l.verify(t, newClient(t, direct, key, url))
	}
	checkReplicasAgree(t, cluster())
	startLoad(t, key, k.urls()...).awaitProgress(t)
}
