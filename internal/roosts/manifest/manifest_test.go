package manifest_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func parse(version string) (manifest.Manifest, error) {
	doc, err := input.Parse([]byte(`{"version":`+version+`}`), "")
	if err != nil {
		return manifest.Manifest{}, err
	}
	m := manifest.Parse(doc.Get("version"))
	return m, doc.Err()
}

func mustParse(t *testing.T, version string) manifest.Manifest {
	t.Helper()
	m, err := parse(version)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func wantRefusal(t *testing.T, version, want string) {
	t.Helper()
	if _, err := parse(version); err == nil || err.Error() != want {
		t.Errorf("sent %.300s\n got %v\nwant %s", version, err, want)
	}
}

func body(config string, files ...string) string {
	return fmt.Sprintf(`{"schemaVersion":2,"mediaType":%q,"config":%s,"files":[%s]}`, manifest.MediaType, config, strings.Join(files, ","))
}

func file(path string, size int, chunks ...string) string {
	quoted, _ := jsontext.AppendQuote(nil, path) // the paths are valid UTF-8
	return fmt.Sprintf(`{"path":%s,"size":%d,"chunks":[%s]}`, quoted, size, strings.Join(chunks, ","))
}

func hashOf(content string) manifest.Hash { return sha256.Sum256([]byte(content)) }

func chunk(content string, size int) string {
	return fmt.Sprintf(`{"hash":"%s","size":%d}`, hashOf(content), size)
}

// listing reads files straight from a manifest.
type listing manifest.Manifest

func (l listing) Len() int { return len(l.Files) }

func (l listing) At(i int) (manifest.File, error) {
	return manifest.File(l.Body[l.Files[i].Offset:][:l.Files[i].Length]), nil
}

func (l listing) paths() (paths []string) {
	for i := range l.Len() {
		f, _ := l.At(i)
		paths = append(paths, f.Path())
	}
	return paths
}

func TestID(t *testing.T) {
	// From Python: sha256 of json.dumps with sort_keys, no spaces and no ensure_ascii.
	const want = "b587e72ba90fe02aa667ebc52a9eb386f261215a5933c03ac73aff2eae62c0fa"
	for _, version := range []string{
		body(`{"producer":"é<\u2028\n"}`, file("main.toe", 4, chunk("test", 4))),
		`{ "files": [{"chunks": [{"size": 4e0, "hash": "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08"}], "size": 4.0, "path": "main\u002etoe"}],
		   "config": {"producer": "\u00e9\u003c\u2028\u000a"}, "mediaType": "application\/vnd.owlette.version.v1+json", "schemaVersion": 2.0 }`,
	} {
		if got := mustParse(t, version).ID.String(); got != want {
			t.Errorf("%s has the id %s, want %s", version, got, want)
		}
	}
}

func TestCanonicalForm(t *testing.T) {
	for config, want := range map[string]string{
		`{"n":[1E30,4.50,2e-3,0.000000000000000000000000001,-0,1e20,1e21,9007199254740992]}`: `{"n":[1e+30,4.5,0.002,1e-27,0,100000000000000000000,1e+21,9007199254740992]}`,
		`{"s":"\u20ac$\u000F\u000aA'\u0042\u0022\u005c\\\"\/"}`:                              `{"s":"€$\u000f\nA'B\"\\\\\"/"}`,
		// Names sort by UTF-16 code units, which puts the emoji before U+FB33.
		`{"\ufb33":1,"\ud83d\ude00":2,"\u20ac":3,"1":4,"\r":5}`: "{\"\\r\":5,\"1\":4,\"€\":3,\"😀\":2,\"\ufb33\":1}",
		`{"9007199254740993":"9007199254740993"}`:               `{"9007199254740993":"9007199254740993"}`,
	} {
		if got := mustParse(t, body(config, file("a", 0))).Body; !bytes.HasPrefix(got, []byte(`{"config":`+want+`,"files"`)) {
			t.Errorf("%s became %s, want %s", config, got, want)
		}
	}
}

func TestInexactNumbersAreRefused(t *testing.T) {
	for _, number := range []string{"9007199254740993", "-9007199254740993", "0.10000000000000001", "1e400", "1E-400"} {
		wantRefusal(t, body(`{"a\"":[true,{"n":`+number+`}]}`, file("a", 0)),
			"version holds the number "+number+", which its canonical form (RFC 8785) would change; send it as a string")
	}
}

func TestIndex(t *testing.T) {
	m := mustParse(t, body(`{"files":[1]}`,
		file("z", 3, chunk("x", 1), chunk("y", 2)), file("a\"\n", 0), file("m/é", 4<<20+1, chunk("big", 4<<20), chunk("x", 1))))
	if got, want := listing(m).paths(), []string{"a\"\n", "m/é", "z"}; !slices.Equal(got, want) {
		t.Errorf("the paths are %q, want %q", got, want)
	}
	want := []manifest.Chunk{{Hash: hashOf("x"), Size: 1}, {Hash: hashOf("y"), Size: 2}, {Hash: hashOf("big"), Size: 4 << 20}}
	if !slices.Equal(m.Chunks, want) || m.TotalSize != 4<<20+4 {
		t.Errorf("the chunks are %v and the size is %d", m.Chunks, m.TotalSize)
	}
	if used, unused := m.PathUsing(hashOf("big")), m.PathUsing(hashOf("none")); used != "m/é" || unused != "" {
		t.Errorf("PathUsing gives %q and %q", used, unused)
	}
}

var good = body("{}", file("a", 1, chunk("x", 1)))

var refusals = map[string]string{
	`[]`:                                   "version must be an object, not an array",
	strings.Replace(good, ":2", ":1", 1):   "version.schemaVersion must be the number 2, not 1",
	strings.Replace(good, "v1+", "v2+", 1): "version.mediaType must be application/vnd.owlette.version.v1+json",
	body("null", file("a", 0)):             "version.config must be an object, not null",
	strings.Replace(good, "files", "x", 1): "version.files is required: an array",
	body("{}"):                             "version.files must have at least one file",
	body("{}", `"a"`):                      "version.files[0] must be an object, not a string",
	body("{}", `{"path":"a","size":0}`):    "version.files[0].chunks is required: an array",
	body("{}", file("a", -1)):              "version.files[0].size must be an integer from 0 to 9007199254740992, not -1",

	body("{}", file("a", 0), file("b", 3, chunk("x", 2))):                `version.files[1].size of "b" is 3, but its chunks add up to 2`,
	body("{}", file("a", 0, chunk("x", 0))):                              `version.files[0].chunks[0].size of "a" must be an integer from 1 to 4194304`,
	body("{}", file("a", 4<<20+1, chunk("x", 4<<20+1))):                  `version.files[0].chunks[0].size of "a" must be an integer from 1 to 4194304`,
	body("{}", file("a", 1, chunk("x", 1)), file("b", 2, chunk("x", 2))): `version.files[1].chunks[0].size of "b" is 2, but "a" gives the same chunk the size 1`,
	strings.Replace(good, `"hash":"`, `"hash":"sha256:`, 1):              `version.files[0].chunks[0].hash of "a" must be a SHA-256 as 64 lowercase hex digits, with no prefix`,

	body("{}", file("a", 0), file("b", 0), file("a", 0)):         `version.files has the path "a" twice`,
	body("{}", file("a/b/c", 0), file("a.txt", 0), file("a", 0)): `version.files has "a" as a file and as the directory of "a/b/c"`,
}

func TestRefusals(t *testing.T) {
	for version, want := range refusals {
		wantRefusal(t, version, want)
	}
}

func TestPaths(t *testing.T) {
	for path, fault := range map[string]string{
		"": "is empty", "/etc/x": "is absolute", "a\x00": "contains a NUL",
		"C:/x": "starts with a drive letter", "c:/x": "starts with a drive letter", "C:x": "starts with a drive letter", `C:\x`: "starts with a drive letter",
		`a\b`:  "contains a backslash; separate directories with /",
		"a//b": "has an empty segment", "a/": "has an empty segment", "./a": "has a . segment", "..": "has a .. segment", "a/../b": "has a .. segment",
	} {
		wantRefusal(t, body("{}", file(path, 0)), fmt.Sprintf("version.files[0].path %q %s", path, fault))
	}

	legalSomewhere := []string{"...", ".a", "A", "CON", "a", "a ", "a..b", "a:b", "ab/c", "e\u0301", "é"}
	var files []string
	for _, path := range legalSomewhere {
		files = append(files, file(path, 0))
	}
	if got := listing(mustParse(t, body("{}", files...))).paths(); !slices.Equal(got, legalSomewhere) {
		t.Errorf("the paths are %q, want %q", got, legalSomewhere)
	}
}

func TestFileLimit(t *testing.T) {
	files := make([]string, 100_001)
	for i := range files {
		files[i] = fmt.Sprintf(`{"chunks":[],"path":"%d","size":0}`, i)
	}
	if got := len(mustParse(t, body("{}", files[1:]...)).Files); got != 100_000 {
		t.Errorf("%d files, want 100000", got)
	}
	wantRefusal(t, body("{}", files...), "version.files must have at most 100000 files")
}

func FuzzParse(f *testing.F) {
	f.Add(good)
	f.Add(body(`{"n":[1.50,1e21],"\u00e9":null}`, file("b/c", 3, chunk("x", 1), chunk("y", 2)), file("a", 0)))
	for version := range refusals {
		f.Add(version)
	}
	f.Fuzz(func(t *testing.T, version string) {
		m, err := parse(version)
		if err != nil {
			return
		}
		if again := mustParse(t, string(m.Body)); again.ID != m.ID || m.ID != sha256.Sum256(m.Body) {
			t.Errorf("%s is not canonical, or its id is not its hash", m.Body)
		}
		var total uint64
		for i := range m.Files {
			f, _ := listing(m).At(i)
			if !jsontext.Value(f).IsValid() || slices.Contains(strings.Split(f.Path(), "/"), "..") || f.Path()[0] == '/' {
				t.Fatalf("file %d is %s", i, f)
			}
			total += f.Size()
		}
		if paths := listing(m).paths(); total != m.TotalSize || !slices.IsSorted(paths) || len(slices.Compact(paths)) != len(m.Files) {
			t.Errorf("the files %q add up to %d, and TotalSize is %d", paths, total, m.TotalSize)
		}
	})
}
