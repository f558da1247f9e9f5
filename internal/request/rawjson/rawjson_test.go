package rawjson_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// children returns the names and values of an object, or the elements of an array.
func children(v rawjson.Value) (texts []string) {
	for name, value := range v.Fields() {
		texts = append(texts, string(name), string(value))
	}
	for _, element := range v.Elements() {
		texts = append(texts, string(element))
	}
	return texts
}

var walks = map[string][]string{
	``:                             nil,
	`{}`:                           nil,
	`[]`:                           nil,
	`"[1]"`:                        nil,
	`[1.10,null,[],{},""]`:         {`1.10`, `null`, `[]`, `{}`, `""`},
	`{"b":1,"a":{"c":[2,3]}}`:      {`"b"`, `1`, `"a"`, `{"c":[2,3]}`},
	`{"a\":":"},\\","":["\\\"]"]}`: {`"a\":"`, `"},\\"`, `""`, `["\\\"]"]`},
}

func TestMembersAndElements(t *testing.T) {
	for text, want := range walks {
		if got := children(rawjson.Value(text)); !slices.Equal(got, want) {
			t.Errorf("%s has %q, want %q", text, got, want)
		}
	}
}

func TestGet(t *testing.T) {
	object := rawjson.Value(`{"nested":{"a":1},"\u0061":"\u003c\n","null":null}`)
	if got := object.Get("a"); string(got) != `"\u003c\n"` || got.Text() != "<\n" || !got.Is("<\n") {
		t.Errorf("a is %s with the text %q", got, got.Text())
	}
	if !object.Get("null").IsNull() || object.Get("missing") != nil || object.Get("null").Is("") {
		t.Error("null, missing and the empty string are not told apart")
	}
}

func TestAppendingToAChildLeavesItsParent(t *testing.T) {
	object := rawjson.Value(`{"a":[1,2],"b":3}`)
	_ = append(object.Get("a"), 'x')
	for _, element := range object.Get("a").Elements() {
		_ = append(element, 'x')
	}
	if string(object) != `{"a":[1,2],"b":3}` {
		t.Errorf("the object became %s", object)
	}
}

func TestAppendMember(t *testing.T) {
	object := rawjson.AppendField([]byte("{"), rawjson.Value(`"a"`), rawjson.Value(`"{"`))
	object = rawjson.AppendField(object, rawjson.Value(`"b"`), rawjson.Value(`{}`))
	if string(object) != `{"a":"{","b":{}` {
		t.Errorf("got %s", object)
	}
}

func TestStringEnd(t *testing.T) {
	for text, want := range map[string]int{`""x`: 2, `"a\"b"x`: 6, `"\\"x"`: 4, `"\\\""x`: 6, `"open`: 5, `"\"`: 3, `"`: 1} {
		if got := rawjson.StringEnd([]byte(text), 0); got != want {
			t.Errorf("%s ends at %d, want %d", text, got, want)
		}
	}
}

func FuzzWalk(f *testing.F) {
	for text := range walks {
		f.Add([]byte(text))
	}
	f.Add([]byte(`{"a}`))
	f.Add([]byte(`"\ud83d\ude00\u0000"`))
	f.Fuzz(func(t *testing.T, text []byte) {
		children(text) // any bytes at all may be walked without a panic

		compact, err := jsontext.AppendFormat(nil, text, jsontext.PreserveRawStrings(true))
		if err != nil {
			return
		}
		v, decoder := rawjson.Value(compact), jsontext.NewDecoder(bytes.NewReader(compact))
		first, _ := decoder.ReadToken()
		kind := first.Kind()
		got := []bool{v.IsObject(), v.IsArray(), v.IsString(), v.IsNumber(), v.IsNull()}
		if want := []bool{kind == '{', kind == '[', kind == '"', kind == '0', kind == 'n'}; !slices.Equal(got, want) {
			t.Errorf("%s is of the kinds %v, want %v", v, got, want)
		}

		var want []string
		for value, err := decoder.ReadValue(); err == nil; value, err = decoder.ReadValue() {
			want = append(want, string(value))
		}
		if got := children(v); !slices.Equal(got, want) {
			t.Errorf("%s has %q, want %q", v, got, want)
		}
		var characters string
		if err := json.Unmarshal(compact, &characters); err == nil && v.Text() != characters {
			t.Errorf("%s has the text %q, want %q", v, v.Text(), characters)
		}
	})
}
