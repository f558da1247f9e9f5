package media

import (
	"bytes"
	"encoding/binary"
)

// longestRecording is in seconds, and keeps a false header from giving an absurd cost.
const longestRecording = 10 * 60 * 60

// duration returns the seconds of a WAV, MP4 or MP3 file, or 0.
func duration(content []byte) float64 {
	switch {
	case len(content) < 12:
		return 0
	case string(content[:4]) == "RIFF" && string(content[8:12]) == "WAVE":
		return wavDuration(content)
	case string(content[4:8]) == "ftyp":
		return mp4Duration(content)
	}
	return mp3Duration(content)
}

// wavDuration divides by the bytes a second, since a streamed file's header has no true length.
func wavDuration(content []byte) float64 {
	const rateOffset = 12 // after the chunk's name: its size, the codec, channels and samples a second
	_, format, _ := bytes.Cut(content, []byte("fmt "))
	if len(format) < rateOffset+4 {
		return 0
	}
	return ratio(uint64(len(content)), binary.LittleEndian.Uint32(format[rateOffset:]))
}

func mp4Duration(content []byte) float64 {
	switch header := findBox(findBox(content, "moov"), "mvhd"); {
	case len(header) < 32:
		return 0
	case header[0] == 1: // the version with 64-bit times
		return ratio(binary.BigEndian.Uint64(header[24:]), binary.BigEndian.Uint32(header[20:]))
	default:
		return ratio(uint64(binary.BigEndian.Uint32(header[16:])), binary.BigEndian.Uint32(header[12:]))
	}
}

// findBox returns the content of the first of a row of MP4 boxes that has a name.
func findBox(boxes []byte, name string) []byte {
	for len(boxes) >= 16 {
		size, header := uint64(binary.BigEndian.Uint32(boxes)), uint64(8)
		if size == 1 {
			size, header = binary.BigEndian.Uint64(boxes[8:]), 16
		}
		if size < header || size > uint64(len(boxes)) {
			return nil
		}
		if string(boxes[4:8]) == name {
			return boxes[header:size]
		}
		boxes = boxes[size:]
	}
	return nil
}

// mp3Rates has the kilobits a second of layer III, in MPEG 2 and then in MPEG 1.
var mp3Rates = [2][16]uint32{
	{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
	{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
}

// mp3Duration takes the first frame's bit rate for the whole file's.
func mp3Duration(content []byte) float64 {
	if bytes.HasPrefix(content, []byte("ID3")) {
		tag := 0
		for _, digit := range content[6:10] {
			tag = tag<<7 | int(digit&0x7f)
		}
		content = content[min(len(content), 10+tag):]
	}
	const sync, layerIII = 0b1110_0000, 0b010
	if len(content) < 4 || content[0] != 0xff || content[1]&(sync|0b110) != sync|layerIII {
		return 0
	}
	return ratio(uint64(len(content)), mp3Rates[content[1]>>3&1][content[2]>>4]*1000/8)
}

func ratio(amount uint64, perSecond uint32) float64 {
	if perSecond == 0 {
		return 0
	}
	return float64(amount) / float64(perSecond)
}
