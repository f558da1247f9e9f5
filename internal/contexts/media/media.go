// Package media tells from a file's header how large a model will find it: in pixels, pages
// or seconds. It decodes no picture or sound, and takes time and memory in proportion to the
// file, with a fixed allowance for a PDF's compressed parts.
package media

import (
	"bytes"
	"image"
	_ "image/gif" // for DecodeConfig
	_ "image/jpeg"
	_ "image/png"
	"net/http"
	"strings"

	_ "golang.org/x/image/webp" // for DecodeConfig
)

// Kind is a kind of file.
type Kind uint8

// The kinds.
const (
	None Kind = iota
	// Document is a PDF, or any file that is none of the others.
	Document
	Text
	Image
	Audio
	Video
)

// File is what a header tells. A size that it does not tell is 0.
type File struct {
	Kind          Kind
	Width, Height int
	Pages         int
	Seconds       float64
}

// OfType returns the kind of a media type.
func OfType(mediaType string) Kind {
	family, subtype, _ := strings.Cut(strings.ToLower(mediaType), "/")
	subtype, _, _ = strings.Cut(subtype, ";")
	switch family {
	case "image":
		return Image
	case "audio":
		return Audio
	case "video":
		return Video
	case "text":
		return Text
	}
	return OfExtension(subtype[strings.LastIndexAny(subtype, "+-")+1:], Document)
}

// OfExtension returns the kind of a file name's extension, or else fallback.
func OfExtension(extension string, fallback Kind) Kind {
	switch strings.ToLower(extension) {
	case "png", "jpg", "jpeg", "gif", "webp", "heic":
		return Image
	case "wav", "mp3", "flac", "ogg", "opus", "aac", "m4a", "pcm16":
		return Audio
	case "mp4", "mov", "mkv", "webm", "mpeg":
		if fallback == Audio {
			return Audio
		}
		return Video
	case "txt", "csv", "md", "html", "json", "xml", "yaml", "toml", "javascript":
		return Text
	case "pdf", "doc", "docx", "xls", "xlsx":
		return Document
	}
	return fallback
}

// IsKnown reports whether content begins as an image, a recording or a PDF does.
func IsKnown(content []byte) bool {
	kind := OfType(http.DetectContentType(content))
	return kind >= Image || bytes.HasPrefix(content, pdfMagic)
}

// IsText reports whether a file that is said to be of a kind holds text.
func IsText(said Kind, content []byte) bool {
	return said == Text && !IsKnown(content) || said == Document && OfType(http.DetectContentType(content)) == Text
}

// Measure reads the header of a file that is said to be of a kind.
func Measure(said Kind, content []byte) File {
	if bytes.HasPrefix(content, pdfMagic) {
		return File{Kind: Document, Pages: countPages(content)}
	}
	if size, _, err := image.DecodeConfig(bytes.NewReader(content)); err == nil {
		return File{Kind: Image, Width: size.Width, Height: size.Height}
	}
	file := File{Kind: said}
	if found := OfType(http.DetectContentType(content)); said < Image && found >= Image {
		file.Kind = found
	}
	if file.Kind == Audio || file.Kind == Video {
		file.Seconds = min(duration(content), longestRecording)
	}
	return file
}
