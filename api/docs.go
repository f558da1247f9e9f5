package api

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"sync"

	"sigs.k8s.io/yaml"
)

const (
	// apiVersion is the one value of Roost-Version.
	apiVersion    = "2026-04-22"
	errorPagePath = "/docs/errors"
)

var (
	//go:embed openapi.yaml
	openAPISource []byte
	openAPI       = sync.OnceValues(func() ([]byte, error) { return yaml.YAMLToJSONStrict(openAPISource) })

	//go:embed errors.html
	errorPageSource string
	errorPage       = template.Must(template.New("errors").Parse(errorPageSource))
)

type apiVersions struct {
	Current   string   `json:"current"`
	Supported []string `json:"supported"`
}

func (c *call) getAPIVersion() error {
	return reply(c, http.StatusOK, apiVersions{apiVersion, []string{apiVersion}})
}

func (c *call) getOpenAPI() error {
	document, err := openAPI()
	if err != nil {
		return err
	}
	return c.send(http.StatusOK, jsonType, document)
}

func (c *call) getErrorPage() error {
	var page bytes.Buffer
	if err := errorPage.Execute(&page, codes); err != nil {
		return err
	}
	return c.send(http.StatusOK, "text/html; charset=utf-8", page.Bytes())
}
