package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestTheREADMEsRequestsWorkAsPasted(t *testing.T) {
	t.Parallel()
	tc.Need(t, "curl")
	readme, err := os.ReadFile("../README.md")
	must(t, err)
	d := startDev(t)
	ports := strings.NewReplacer(":4000", fmt.Sprint(":", d.port), ":4001", fmt.Sprint(":", d.port+1), ":4002", fmt.Sprint(":", d.port+2))

	script := "curl() { command curl --silent --show-error --fail-with-body \"$@\"; }\n"
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllSubmatch(readme, -1) {
		if text := string(block[1]); strings.Contains(text, "curl") || strings.Contains(text, "rookery push") {
			script += ports.Replace(text)
		}
	}
	sh := exec.Command("sh", "-ec", script)
	sh.Dir = t.TempDir()
	sh.Env = append(sh.Environ(), ports.Replace("ROOKERY_URL=http://127.0.0.1:4000"), "PATH="+filepath.Dir(tc.Program)+string(os.PathListSeparator)+os.Getenv("PATH"))
	output, err := sh.CombinedOutput()
	for _, want := range []string{`"seq":1,"role":"user"`, "Published version 2", "Version 1 is current", "Pulled version 1", "\nfirst\n"} {
		if err != nil || !strings.Contains(string(output), want) {
			t.Fatalf("want %s: %v\n%s", want, err, output)
		}
	}
}
