package media

import (
	"bytes"
	"compress/zlib"
	"io"
)

// A PDF may have its pages in compressed streams of objects. Together, those are inflated to
// at most inflation times the size of the file, and at most maxInflated bytes.
const (
	inflation   = 16
	maxInflated = 8 << 20
	// streamCost is what starting on a stream counts as.
	streamCost = 1 << 10
	pdfSpace   = " \t\r\n\f\x00"
)

var pdfMagic = []byte("%PDF-")

// countPages counts the objects of type Page. It builds no tree of them, so a page that an
// update replaced counts twice, and those of an encrypted file may not count at all.
func countPages(content []byte) int {
	pages := countPageObjects(content)
	var inflated bytes.Buffer
	var inflater io.ReadCloser
	for room := int64(min(inflation*len(content), maxInflated)); room > 0; room -= streamCost + int64(inflated.Len()) {
		_, content, _ = bytes.Cut(content, []byte("/ObjStm"))
		_, content, _ = bytes.Cut(content, []byte("stream"))
		var stream []byte
		stream, content, _ = bytes.Cut(content, []byte("endstream"))
		if len(stream) == 0 {
			break
		}
		inflated.Reset()
		compressed := bytes.NewReader(bytes.TrimLeft(stream, "\r\n"))
		var err error
		if reusable, ok := inflater.(zlib.Resetter); ok {
			err = reusable.Reset(compressed, nil)
		} else {
			inflater, err = zlib.NewReader(compressed)
		}
		if err == nil {
			_, _ = inflated.ReadFrom(io.LimitReader(inflater, room)) // what came before a fault still counts
			pages += countPageObjects(inflated.Bytes())
		}
	}
	return pages
}

func countPageObjects(objects []byte) (pages int) {
	for found := true; found; {
		_, objects, found = bytes.Cut(objects, []byte("/Type"))
		rest, isPage := bytes.CutPrefix(bytes.TrimLeft(objects, pdfSpace), []byte("/Page"))
		if isPage && (len(rest) == 0 || bytes.IndexByte([]byte(pdfSpace+"/>"), rest[0]) >= 0) {
			pages++
		}
	}
	return pages
}
