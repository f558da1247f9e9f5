package message

import (
	"regexp"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

var (
	dataURL = regexp.MustCompile(`^(?i:data):([\w.+-]+/[\w.+-]+)?(;[^;,]+)*,`)

	// The fields in which providers and SDKs put bare base64, and the signs on
	// the same object that it holds media.
	payloadNames    = []string{"data", "image", "file_data", "b64_json", "base64", "blob", "bytes"}
	mediaKinds      = []string{"base64", "image", "file", "media", "audio", "input_file", "image-data", "file-data"}
	mediaTypeFields = []string{"mediaType", "media_type", "mimeType", "mime_type", "format", "filename"}
)

func isDataURL(text string) bool {
	return len(text) > 5 && text[4] == ':' && dataURL.MatchString(text[:min(len(text), 512)])
}

// payloadsOf returns the names of the fields in which object may hold an image
// or a file in base64.
func payloadsOf(object rawjson.Value) []string {
	var names []string
	for quotedName, value := range object.Fields() {
		switch name := quotedName.Text(); {
		case name == "type" && value.Is("image_generation_call"):
			return []string{"result"}
		case name == "type" && slices.Contains(mediaKinds, value.Text()),
			value.IsString() && slices.Contains(mediaTypeFields, name):
			names = payloadNames
		}
	}
	return names
}

func isBase64(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		alphanumeric := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
		return !alphanumeric && !strings.ContainsRune("+/=-_\r\n", r)
	})
}
