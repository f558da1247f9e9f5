package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func TestTheREADMEsRequestsWorkAsPasted(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("curl"); err != nil {
		t.Skip("needs curl")
	}
	readme, err := os.ReadFile("../README.md")
	must(t, err)
	d := startDev(t)
	ports := strings.NewReplacer(":4000", fmt.Sprint(":", d.port), ":4001", fmt.Sprint(":", d.port+1), ":4002", fmt.Sprint(":", d.port+2))

	script := "curl() { command curl --silent --show-error --fail-with-body \"$@\"; }\n"
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllSubmatch(readme, -1) {
		if strings.Contains(string(block[1]), "curl") {
			script += ports.Replace(string(block[1]))
		}
	}
	output, err := exec.Command("sh", "-ec", script).CombinedOutput()
	for _, want := range []string{`"seq":1,"role":"user"`, `"versionNumber":2`, `"currentVersionNumber":1`} {
		if err != nil || !strings.Contains(string(output), want) {
			t.Fatalf("want %s: %v\n%s", want, err, output)
		}
	}
}
