package search_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/rookery-store/rookery/internal/contexts/search"
)

var cases = []struct {
	query, text string
	found       bool
}{
	{"cat", "Concatenate the CAT.", true},
	{"@az[`az{", "AZ @AZ[`AZ{ and more", true},
	{"a`b a{b", "some a@b and a[b here", false},
	{"cat", "concatenate cats", false},
	{`"dog" cat?`, "cat and dog", true},
	{"dog cat", "cat", false},
	{"a-19", "SKU A-19, blue", true},
	{"c++", "in C++20", true},
	{"STRASSE", "Hauptweg Straße", true},
	{"ΟΔΟΣ", "η οδος", true},
	{"istanbul ılık", "İSTANBUL ILIK", true},
	{"café", "CAFE\u0301", true},
	{"cafe", "café", false},
	{"заказ", "Мой ЗАКАЗ!", true},
	{"заказ", "заказчик", false},
	{"咖啡", "我去了咖啡店", true},
	{"go", "我用Go写", true},
	{"주문", "주문을 취소", true},
	{"กาแฟ", "ร้านกาแฟดี", true},
	{"كتاب", "هذا كتاب جيد", true},
	{"किताब", "यह किताब है", true},
	{"abc", "ＡＢＣ", true},
	{"🙂", "fine🙂", true},
}

func TestMatch(t *testing.T) {
	for _, c := range cases {
		if _, found := search.Parse(c.query).Match([][]byte{[]byte("first"), []byte(c.text)}); found != c.found {
			t.Errorf("%q in %q: %t", c.query, c.text, found)
		}
	}
}

func TestSnippetSurroundsTheWord(t *testing.T) {
	margin := strings.Repeat("ẞ", 200)
	got, _ := search.Parse("needle").Match([][]byte{[]byte(margin + "\nNeedle " + margin)})
	if want := "…" + margin[:59*3] + " Needle " + margin[:59*3] + "…"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzMatch(f *testing.F) {
	for _, c := range cases {
		f.Add(c.query, c.text)
	}
	f.Fuzz(func(t *testing.T, words, text string) {
		query := search.Parse(words)
		if query == nil || !utf8.ValidString(words) || !utf8.ValidString(text) {
			return
		}
		if snippet, found := query.Match([][]byte{[]byte(text), []byte(words)}); !found || !utf8.ValidString(snippet) {
			t.Errorf("%q is not found in itself, or gives %q", words, snippet)
		}
	})
}

func BenchmarkMatch(b *testing.B) {
	for name, words := range map[string]string{"latin": "The Parcel left the depot. ", "cyrillic": "Посылка покинула склад. ", "han": "包裹今天离开了仓库。"} {
		b.Run(name, func(b *testing.B) {
			texts, query := [][]byte{[]byte(strings.Repeat(words, 1024/len(words)))}, search.Parse("parcels")
			for b.Loop() {
				query.Match(texts)
			}
		})
	}
}
