package observe

import (
	"os/exec"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const (
	alertRules = "../../deploy/prometheus/alerts.yml"
	alertTests = "../../deploy/prometheus/alerts_test.yml"
)

func TestAlertRules(t *testing.T) {
	promtool := tc.Need(t, "promtool")
	for _, args := range [][]string{{"check", "rules", alertRules}, {"test", "rules", alertTests}} {
		if output, err := exec.CommandContext(t.Context(), promtool, args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args[0], err, output)
		}
	}
}

func TestEveryAlertIsTestedDocumentedAndLinksToTheRunbook(t *testing.T) {
	var file struct {
		Groups []struct {
			Rules []struct {
				Alert       string
				Annotations map[string]string
			}
		}
	}
	must(t, yaml.Unmarshal(readFile(t, alertRules), &file))
	if len(file.Groups) != 1 || len(file.Groups[0].Rules) == 0 {
		t.Fatalf("want one group of rules, got %+v", file)
	}
	anchors := map[string]bool{}
	for line := range strings.Lines(string(readFile(t, "../../docs/runbook.md"))) {
		if heading, found := strings.CutPrefix(line, "## "); found {
			anchors[strings.Join(strings.Fields(strings.ToLower(heading)), "-")] = true
		}
	}
	docs, tests := string(readFile(t, "../../docs/monitoring.md")), string(readFile(t, alertTests))
	for _, rule := range file.Groups[0].Rules {
		link := rule.Annotations["runbook_url"]
		_, anchor, _ := strings.Cut(link, "/docs/runbook.md#")
		if !anchors[anchor] {
			t.Errorf("%s links to %q, which is no section of the runbook", rule.Alert, link)
		}
		if !strings.Contains(docs, "[`"+rule.Alert+"`](runbook.md#"+anchor+")") {
			t.Errorf("%s is not in docs/monitoring.md with its link", rule.Alert)
		}
		if !strings.Contains(tests, "alertname: "+rule.Alert+"\n") {
			t.Errorf("%s has no test", rule.Alert)
		}
	}
}
