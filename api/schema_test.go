package api_test

import (
	"fmt"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

// jsonObject is the form in which the validator takes a schema.
type jsonObject = map[string]any

// validate checks JSON against a schema of the document. With closed, an object may
// have only the members that its schema names, unless that has additionalProperties.
func (d *document) validate(schema jsontext.Value, text string, closed bool) error {
	key := fmt.Sprint(closed, schema)
	validator, ok := d.validators.Load(key)
	if !ok {
		var err error
		validator, err = d.compile(schema, closed)
		if err != nil {
			return err
		}
		d.validators.Store(key, validator)
	}
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	if err != nil {
		return err
	}
	return validator.(*jsonschema.Schema).Validate(value)
}

func (d *document) compile(schema jsontext.Value, closed bool) (*jsonschema.Schema, error) {
	parsed, err := jsonschema.UnmarshalJSON(strings.NewReader(fmt.Sprintf(`{"root":%s,"components":{"schemas":%s}}`, schema, d.Components.Schemas)))
	if err != nil {
		return nil, err
	}
	resource := parsed.(jsonObject)
	translateValue(resource["root"], closed)
	for _, component := range resource["components"].(jsonObject)["schemas"].(jsonObject) {
		translate(component.(jsonObject), closed)
	}
	compiler := jsonschema.NewCompiler()
	compiler.DefaultDraft(jsonschema.Draft2020)
	compiler.AssertFormat()
	if err := compiler.AddResource("urn:rookery", resource); err != nil {
		return nil, err
	}
	return compiler.Compile("urn:rookery#/root")
}

// translateValue is for the schema of a whole value. Only that can be closed: a
// branch of allOf does not know the members of the others.
func translateValue(place any, closed bool) {
	if schema, ok := place.(jsonObject); ok {
		translate(schema, closed)
		schema["unevaluatedProperties"] = !closed
	}
}

// translate rewrites an OpenAPI 3.0 schema, in place, as JSON Schema 2020-12.
func translate(schema jsonObject, closed bool) {
	properties, _ := schema["properties"].(jsonObject)
	for _, property := range properties {
		translateValue(property, closed)
	}
	translateValue(schema["items"], closed)
	translateValue(schema["additionalProperties"], closed)
	for _, keyword := range []string{"allOf", "anyOf", "oneOf"} {
		branches, _ := schema[keyword].([]any)
		for _, branch := range branches {
			translate(branch.(jsonObject), closed)
		}
	}

	if schema["exclusiveMinimum"] == true {
		schema["exclusiveMinimum"] = schema["minimum"]
	}
	if schema["nullable"] == true {
		schema["type"] = []any{schema["type"], "null"}
		if branches, ok := schema["allOf"]; ok {
			delete(schema, "allOf")
			schema["anyOf"] = []any{jsonObject{"type": "null"}, jsonObject{"allOf": branches}}
		}
	}
}
