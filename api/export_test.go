package api

import "github.com/prometheus/client_golang/prometheus"

// Routes lists the routes as "METHOD /path".
func Routes() []string {
	var list []string
	for _, r := range routes(prometheus.NewRegistry()) {
		list = append(list, r.Method+" "+r.Path)
	}
	return list
}
