package message

import (
	"bytes"
	"encoding/base64"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/contexts/media"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// Base64 that does not begin as a known kind of file is taken for one from these lengths on,
// with a media type beside it and without.
const (
	shortestTyped   = 32
	shortestUntyped = 128
)

var (
	dataURL = regexp.MustCompile(`^(?i:data):([\w.+-]+/[\w.+-]+)?((?:;[^;,]+)*),`)

	// The fields in which providers and SDKs put bare base64, a media type, and a reference.
	payloadFields   = []string{"data", "image", "audio", "file_data", "b64_json", "base64", "blob", "bytes"}
	mediaTypeFields = []string{"mediaType", "media_type", "mimeType", "mime_type"}
	referenceFields = []string{"url", "uri", "image_url", "file_url", "fileUri", "file_uri", "file_id", "fileId", "s3Location"}

	// mediaWords are the types of part, and names of field, that stand for media.
	mediaWords = map[string]media.Kind{
		"image": media.Image, "image_url": media.Image, "input_image": media.Image, "image-url": media.Image,
		"image-data": media.Image, "image-file-id": media.Image, "computer_screenshot": media.Image, "image_generation_call": media.Image,
		"audio": media.Audio, "input_audio": media.Audio, "audio-url": media.Audio, "audio_url": media.Audio,
		"video": media.Video, "video_url": media.Video, "video-url": media.Video,
		"document": media.Document, "document-url": media.Document, "document_url": media.Document, "file": media.Document,
		"input_file": media.Document, "file-url": media.Document, "file-id": media.Document, "file-data": media.Document,
		"uploaded-file": media.Document, "fileData": media.Document, "file_data": media.Document,
		"media": media.Document, "base64": media.Document,
	}
)

// hint is what the JSON around a value says about it.
type hint struct {
	// kind is the object's type.
	kind   string
	medium media.Kind
	// isTyped says that a media type told the medium, and not a name.
	isTyped bool
	// isPlain says that the object's data is text as it is.
	isPlain bool
	// isLow says that the client asks for an image in low detail.
	isLow bool
}

// with adds what an object's own fields say.
func (h hint) with(object rawjson.Value) hint {
	for name, value := range object.Fields() {
		if !value.IsString() || len(value) > 512 {
			continue
		}
		switch field := name.Unquoted(); string(field) {
		case "type", "kind", "source_type":
			h.kind = value.Text()
			h.isPlain = h.kind == "text"
			if h.medium == media.None {
				h.medium = mediaWords[h.kind]
			}
		case "format", "filename":
			if !h.isTyped {
				h.medium = media.OfExtension(strings.TrimPrefix(path.Ext("."+value.Text()), "."), h.medium)
			}
		case "detail":
			h.isLow = value.Is("low")
		default:
			if slices.ContainsFunc(mediaTypeFields, name.Is) {
				h.medium = media.OfType(value.Text())
				h.isTyped = true
			}
		}
	}
	return h
}

// inside returns the hint for the value of a field.
func (h hint) inside(field string) hint {
	if medium, found := mediaWords[field]; found && h.medium == media.None {
		return hint{medium: medium}
	} else if found || field == "source" {
		return h
	}
	return hint{isLow: h.isLow}
}

// addPayload reports whether a string is a file in base64, and if so counts it.
func (r *reader) addPayload(h hint, field string, value rawjson.Value) bool {
	isGenerated := field == "result" && h.kind == "image_generation_call"
	if h.medium == media.None || h.isPlain || !isGenerated && !slices.Contains(payloadFields, field) {
		return false
	}
	text := value.Unquoted()
	shortest := shortestUntyped
	if h.isTyped {
		shortest = shortestTyped
	}
	if !isBase64(text) || len(text) < shortest && !bytes.HasSuffix(text, []byte("=")) && !media.IsKnown(decodeBase64(text)) {
		return false
	}
	r.addFile(h, decodeBase64(text))
	return true
}

// addDataURL reports whether a string is a data URL, and if so counts its file.
func (r *reader) addDataURL(h hint, text []byte) bool {
	match := matchDataURL(text)
	if match == nil {
		return false
	}
	h.medium = media.OfType(string(match[1]))
	content := text[len(match[0]):]
	if bytes.HasSuffix(match[2], []byte(";base64")) {
		content = decodeBase64(content)
	} else if plain, err := url.PathUnescape(bulk.String(content)); err == nil {
		content = []byte(plain)
	}
	r.addFile(h, content)
	return true
}

func matchDataURL(text []byte) [][]byte {
	if len(text) < len("data:,") || text[4] != ':' {
		return nil
	}
	return dataURL.FindSubmatch(text[:min(len(text), 512)])
}

func (r *reader) addFile(h hint, content []byte) {
	isText := media.IsText(h.medium, content)
	switch {
	case isText && utf8.Valid(content):
		r.addText(content)
	case r.keepsText:
	case isText && h.medium == media.Text:
		r.tokens += uint64(len(content) / 3) // it is in another encoding
	default:
		r.tokens += r.prices.of(media.Measure(h.medium, content), h.isLow)
	}
}

// addReference counts the file that a block names and does not hold. Only a block can do that:
// a tool's own JSON often has a type and a URL.
func (r *reader) addReference(block rawjson.Value) {
	if r.keepsText || !block.IsObject() {
		return
	}
	if h, found := findReference(block, hint{}, 3); found {
		r.tokens += r.prices.of(media.File{Kind: h.medium}, h.isLow)
	}
}

func findReference(object rawjson.Value, outer hint, depth int) (hint, bool) {
	h := outer.with(object)
	for name, value := range object.Fields() {
		field := name.Text()
		isLink := slices.Contains(payloadFields, field) && bytes.HasPrefix(value, []byte(`"http`))
		isReference := slices.Contains(referenceFields, field) && value.IsSet() && (value.IsString() || field != "image_url")
		isListing := field == "url" && h.kind == "file" && !h.isTyped // as of a directory
		if h.medium != media.None && !isListing && (isLink || isReference) {
			return h, !bytes.HasPrefix(bytes.ToLower(value[:min(len(value), 6)]), []byte(`"data:`))
		}
		if inner := h.inside(field); value.IsObject() && depth > 0 && inner.medium != media.None {
			if found, ok := findReference(value, inner, depth-1); ok {
				return found, true
			}
		}
	}
	return h, false
}

func isBase64(text []byte) bool {
	return len(text) > 0 && !slices.ContainsFunc(text, func(c byte) bool {
		alphanumeric := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
		return !alphanumeric && strings.IndexByte("+/=-_\r\n", c) < 0
	})
}

// decodeBase64 takes either alphabet, with or without padding, and stops at a fault.
func decodeBase64(text []byte) []byte {
	encoding := base64.RawStdEncoding
	if bytes.IndexByte(text, '-') >= 0 || bytes.IndexByte(text, '_') >= 0 {
		encoding = base64.RawURLEncoding
	}
	content, _ := encoding.AppendDecode(bulk.Buffer(encoding.DecodedLen(len(text))), bytes.TrimRight(text, "=\r\n"))
	return content
}
