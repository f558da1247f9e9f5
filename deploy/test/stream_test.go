package deploy

import (
	"testing"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/testcluster/subscriber"
)

var followed = loadContexts[0]

// subscribe follows a context of the load by each protocol, through the balancer.
func subscribe(t *testing.T, c *client.Client, url string) (followers []*subscriber.Follower) {
	for _, p := range subscriber.Protocols {
		followers = append(followers, subscriber.Follow(t, direct, p, 0, url+"/v1/contexts/"+followed))
	}
	awaitDelivery(t, c, followers)
	return followers
}

// awaitDelivery waits for a new message, which a proxy that buffers would hold back.
func awaitDelivery(t *testing.T, c *client.Client, followers []*subscriber.Follower) {
	t.Helper()
	appended, err := c.Append(t.Context(), followed, client.TextMessage("user", "for the subscribers"), client.WriteOptions{})
	must(t, err)
	for _, f := range followers {
		eventually(t, "a subscriber to catch up", func() error { return f.Reached(uint64(appended.Version)) })
	}
}
