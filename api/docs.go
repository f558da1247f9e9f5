package api

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"sync"

	"sigs.k8s.io/yaml"

	"github.com/rookery-store/rookery/api/internal/call"
)

var (
	//go:embed openapi.yaml
	openAPISource []byte
	openAPI       = sync.OnceValues(func() ([]byte, error) { return yaml.YAMLToJSONStrict(openAPISource) })

	//go:embed errors.html
	errorPageSource string
	errorPage       = template.Must(template.New("errors").Parse(errorPageSource))
)

func getOpenAPI(c *call.Call) error {
	document, err := openAPI()
	if err != nil {
		return err
	}
	return c.Send(http.StatusOK, call.JSONType, document)
}

func getErrorPage(c *call.Call) error {
	var page bytes.Buffer
	if err := errorPage.Execute(&page, call.Codes); err != nil {
		return err
	}
	return c.Send(http.StatusOK, "text/html; charset=utf-8", page.Bytes())
}
