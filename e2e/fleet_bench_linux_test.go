package e2e

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/agent"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// BenchmarkFleet rolls 1 MiB out to 1,000 agents, which run in this process with connections of their own.
func BenchmarkFleet(b *testing.B) {
	c := tc.Start(b, tc.Options{})
	u, base := newUser(b, c), b.TempDir()
	ctx, stop := context.WithCancel(b.Context())
	var agents sync.WaitGroup
	defer agents.Wait()
	defer stop()
	var machines []string
	for i := range 1000 {
		urls := strings.Split(u.urls, ",")
		own, err := client.New(client.Config{URLs: slices.Concat(urls[i%3:], urls[:i%3]), Transport: &http.Transport{}})
		must(b, err)
		cfg := agent.Config{Client: own, Site: tc.Site, Machine: fmt.Sprint("m", i), Log: slog.New(slog.DiscardHandler)}
		cfg.Root = filepath.Join(base, cfg.Machine)
		machines = append(machines, cfg.Machine)
		agents.Go(func() {
			if err := agent.Run(ctx, cfg); err != nil {
				b.Error(err)
			}
		})
	}
	for b.Loop() {
		u.push(writeTree(b, map[string]string{"a": tc.Noise(1 << 20), "b": "small"}), "--targets", strings.Join(machines, ","))
		u.run("deploy", app, "--wait").Expect(b, 0, "1000 succeeded")
	}
	seen := decode[[]client.Machine](b, u.run("machines", tc.Site, "--json"), 0)
	must(b, tc.Want(len(seen) == len(machines) && !slices.ContainsFunc(seen, func(m client.Machine) bool { return m.LastSeenAt.IsZero() }), "a machine has not been seen"))
	var peak int
	for _, n := range c.Nodes {
		peak = max(peak, n.PeakMiB())
	}
	b.ReportMetric(float64(peak), "peak-MiB")
}
