package media_test

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/contexts/media"
)

func picture(encode func(io.Writer, image.Image) error) []byte {
	var file bytes.Buffer
	_ = encode(&file, image.NewGray(image.Rect(0, 0, 30, 20))) // a buffer cannot fail
	return file.Bytes()
}

func objectStream(objects string) string {
	var stream bytes.Buffer
	w := zlib.NewWriter(&stream)
	_, _ = w.Write([]byte(objects))
	w.Close()
	return "<</Type/ObjStm>>\nstream\r\n" + stream.String() + "\nendstream "
}

func webp() []byte {
	file, _ := base64.StdEncoding.DecodeString("UklGRhoAAABXRUJQVlA4TA0AAAAvAAAAEAcQERGIiP4HAA==")
	return file
}

var files = map[string]struct {
	said    media.Kind
	content []byte
	want    media.File
}{
	"PNG said to be a document": {media.Document, picture(png.Encode), media.File{Kind: media.Image, Width: 30, Height: 20}},
	"JPEG":                      {media.Image, picture(func(w io.Writer, m image.Image) error { return jpeg.Encode(w, m, nil) }), media.File{Kind: media.Image, Width: 30, Height: 20}},
	"GIF":                       {media.Image, picture(func(w io.Writer, m image.Image) error { return gif.Encode(w, m, nil) }), media.File{Kind: media.Image, Width: 30, Height: 20}},
	"WebP":                      {media.Image, webp(), media.File{Kind: media.Image, Width: 1, Height: 1}},
	"PNG cut short":             {media.Image, picture(png.Encode)[:12], media.File{Kind: media.Image}},
	"PDF":                       {media.Document, []byte("%PDF-1.4 <</Type /Pages>> <</Type/Page/A 1>> <</Type\n/Page >> /Type /PageLabel"), media.File{Kind: media.Document, Pages: 2}},
	"PDF with object streams": {
		media.Document, []byte("%PDF-1.5 /ObjStm stream broken endstream " + strings.Repeat(objectStream("<</Type/Page>><</Type/Page>>"), 2) + strings.Repeat(" ", 200)),
		media.File{Kind: media.Document, Pages: 4},
	},
	"PDF that inflates without end": {
		media.Document, []byte("%PDF-1.5 " + objectStream(strings.Repeat(" ", 4<<20)+"/Type/Page")), media.File{Kind: media.Document},
	},
	"WAV": {media.Document, slices.Concat([]byte("RIFF....WAVEfmt ............\x64\x00\x00\x00"), make([]byte, 168)), media.File{Kind: media.Audio, Seconds: 2}},
	"MP3": {media.Audio, slices.Concat([]byte("ID3\x04\x00\x00\x00\x00\x00\x02..\xff\xfb\x90"), make([]byte, 47_997)), media.File{Kind: media.Audio, Seconds: 3}},
	"MP4": {
		media.Video,
		slices.Concat([]byte("\x00\x00\x00\x10ftypmp42....\x00\x00\x00\x30moov\x00\x00\x00\x28mvhd\x00...........\x00\x00\x00\x0a\x00\x00\x00\x4b"), make([]byte, 12)),
		media.File{Kind: media.Video, Seconds: 7.5},
	},
}

func TestMeasure(t *testing.T) {
	for name, file := range files {
		if got := media.Measure(file.said, file.content); got != file.want {
			t.Errorf("%s: %+v, want %+v", name, got, file.want)
		}
	}
}

func FuzzMeasure(f *testing.F) {
	for _, file := range files {
		f.Add(uint8(file.said), file.content)
	}
	f.Fuzz(func(t *testing.T, said uint8, content []byte) {
		got := media.Measure(media.Kind(said%6), content)
		if got.Width < 0 || got.Height < 0 || got.Pages > 2*len(content) || !(0 <= got.Seconds && got.Seconds <= 36_000) {
			t.Errorf("%d bytes measure %+v", len(content), got)
		}
	})
}
