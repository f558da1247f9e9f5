package api

import "time"

// Routes lists the router's routes as "METHOD /path".
func Routes() []string {
	var list []string
	for _, r := range routes {
		list = append(list, r.method+" "+r.path)
	}
	return list
}

// SignURL lets a test choose a URL's expiry.
func SignURL(key []byte, method, path, site string, expires time.Time) string {
	return signer(key).signURL(method, path, site, expires)
}
