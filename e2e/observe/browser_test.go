package observe

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

var screenshots = flag.String("screenshots", "", "a directory to save pictures of the status page in")

// browser is a tab of headless Chromium.
type browser struct {
	t   *testing.T
	ctx context.Context

	mu       sync.Mutex
	requests []string
	problems []string
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(tc.Need(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	b := &browser{t: t}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	b.ctx, cancel = chromedp.NewContext(ctx, chromedp.WithListener(b.note))
	t.Cleanup(cancel)
	b.do(chromedp.EmulateViewport(1200, 700))
	return b
}

// note has the signature that chromedp requires.
func (b *browser) note(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		b.requests = append(b.requests, e.Request.Method+" "+e.Request.URL)
	case *runtime.EventExceptionThrown:
		b.problems = append(b.problems, "an uncaught exception: "+e.ExceptionDetails.Text+" in "+e.ExceptionDetails.URL)
	case *log.EventEntryAdded:
		if e.Entry.Source == "security" { // what the page's policy blocked
			b.problems = append(b.problems, e.Entry.Text)
		}
	}
}

// checkConduct requires that the page threw nothing, and only read from its node.
func (b *browser) checkConduct(n *tc.Node) {
	b.t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.requests) == 0 || len(b.problems) > 0 {
		b.t.Errorf("saw %d requests, and these problems: %q", len(b.requests), b.problems)
	}
	for _, request := range b.requests {
		if !strings.HasPrefix(request, "GET "+n.URL+"/") && request != "GET data:," || strings.Contains(request, apiKey) {
			b.t.Errorf("the page sent %s", request)
		}
	}
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(b.t, chromedp.Do(b.ctx, steps...))
}

// enter types into an input, and presses Enter.
func (b *browser) enter(name, text string) {
	b.t.Helper()
	b.do(chromedp.SendKeys(chromedp.CSS("input[name="+name+"]"), text+"\r"))
}

// awaitValue waits until a JavaScript expression matches every pattern.
func (b *browser) awaitValue(expression string, patterns ...string) {
	b.t.Helper()
	tc.Eventually(b.t, expression, func() error {
		value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
		if err != nil {
			return err
		}
		for _, pattern := range patterns {
			if !regexp.MustCompile(pattern).MatchString(value) {
				return fmt.Errorf("%q does not match %s", value, pattern)
			}
		}
		return nil
	})
}

// awaitText waits until an element is visible, with text that matches every pattern.
func (b *browser) awaitText(selector string, patterns ...string) {
	b.t.Helper()
	b.awaitValue(fmt.Sprintf("(e => e?.checkVisibility() ? e.innerText : '')(document.querySelector(%q))", selector), patterns...)
}

func (b *browser) awaitHidden(selector string) {
	b.t.Helper()
	b.awaitValue(fmt.Sprintf("document.querySelector(%q).checkVisibility()", selector), "false")
}

// awaitShare waits until a part of a bar is drawn at a percentage of its width.
func (b *browser) awaitShare(selector string, percent int) {
	b.t.Helper()
	const share = "(e => Math.round(100 * e.offsetWidth / e.parentNode.offsetWidth))(document.querySelector(%q))"
	b.awaitValue(fmt.Sprintf(share, selector), fmt.Sprintf("^%d$", percent))
}

func (b *browser) screenshot(name string) {
	b.t.Helper()
	if *screenshots == "" {
		return
	}
	picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	must(b.t, err)
	must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o644))
}
