package roosts

import (
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
)

type apiVersions struct {
	Current   string   `json:"current"`
	Supported []string `json:"supported"`
}

func getAPIVersion(c *call.Call) error {
	return call.Reply(c, http.StatusOK, apiVersions{call.APIVersion, []string{call.APIVersion}})
}
