package message

import (
	"math"

	"github.com/rookery-store/rookery/internal/contexts/media"
)

// prices has what a provider documents for media, in tokens.
type prices struct {
	image func(width, height float64) float64
	// lowImage is the cost of any image in low detail, if the provider has that.
	lowImage                       float64
	page, audioSecond, videoSecond float64
	// The defaults are for a file that is named and not sent, or whose header does not tell its size.
	defaultImage, defaultDocument, defaultAudio, defaultVideo float64
}

// defaultSeconds is the length taken for a recording.
const defaultSeconds = 60

var (
	// flatPrices are for the format parts, which names no provider.
	flatPrices = prices{
		image: func(_, _ float64) float64 { return 1200 }, page: 1200, audioSecond: 32, videoSecond: 295,
		defaultImage: 1200, defaultDocument: 1200, defaultAudio: 1200, defaultVideo: 1200,
	}
	// OpenAI is given a page as its text and an image.
	openAIPrices = prices{
		image: openAIImage, lowImage: 85, page: 765, audioSecond: 10, videoSecond: 295,
		defaultImage: 765, defaultDocument: 2000, defaultAudio: 10 * defaultSeconds, defaultVideo: 295 * defaultSeconds,
	}
	anthropicPrices = claudePrices(2250)
	// Converse is given only the text of a PDF, unless citations are on.
	bedrockPrices = claudePrices(333)
	// A second of video costs 263, and 32 for its sound.
	geminiPrices = prices{
		image: geminiImage, page: 258, audioSecond: 32, videoSecond: 295,
		defaultImage: 1120, defaultDocument: 2000, defaultAudio: 32 * defaultSeconds, defaultVideo: 295 * defaultSeconds,
	}
	// A framework may send its messages to any provider, so these are the highest of the above.
	anyProviderPrices = claudePrices(2250).withImage(func(width, height float64) float64 {
		return max(claudeImage(width, height), openAIImage(width, height))
	})
)

func claudePrices(page float64) prices {
	return prices{
		image: claudeImage, page: page, audioSecond: 32, videoSecond: 295,
		defaultImage: 1200, defaultDocument: 2250, defaultAudio: 32 * defaultSeconds, defaultVideo: 295 * defaultSeconds,
	}
}

func (p prices) withImage(image func(width, height float64) float64) prices {
	p.image = image
	return p
}

// openAIImage fits the image in 2,048 pixels and its short side in 768, and counts tiles of 512.
func openAIImage(width, height float64) float64 {
	scale := min(1, 2048/max(width, height), 768/min(width, height))
	return 85 + 170*math.Ceil(math.Round(width*scale)/512)*math.Ceil(math.Round(height*scale)/512)
}

// claudeImage fits the image in 1,568 pixels and 1,600 tokens.
func claudeImage(width, height float64) float64 {
	scale := min(1, 1568/max(width, height))
	return min(1600, width*scale*height*scale/750)
}

// geminiImage counts square tiles of two thirds of the short side, unless the image is small.
func geminiImage(width, height float64) float64 {
	if max(width, height) <= 384 {
		return 258
	}
	scale := min(1, 3072/max(width, height))
	tile := max(256, math.Floor(min(width, height)*scale/1.5))
	return 258 * math.Ceil(width*scale/tile) * math.Ceil(height*scale/tile)
}

func (p *prices) of(file media.File, isLow bool) uint64 {
	var tokens float64
	switch {
	case file.Kind == media.Image && isLow && p.lowImage > 0:
		tokens = p.lowImage
	case file.Width > 0 && file.Height > 0:
		tokens = p.image(float64(file.Width), float64(file.Height))
	case file.Pages > 0:
		tokens = p.page * float64(file.Pages)
	case file.Kind == media.Image:
		tokens = p.defaultImage
	case file.Kind == media.Audio:
		tokens = perSecond(file, p.audioSecond, p.defaultAudio)
	case file.Kind == media.Video:
		tokens = perSecond(file, p.videoSecond, p.defaultVideo)
	default:
		tokens = p.defaultDocument
	}
	return uint64(math.Ceil(tokens))
}

func perSecond(file media.File, price, fallback float64) float64 {
	if file.Seconds == 0 {
		return fallback
	}
	return price * file.Seconds
}
