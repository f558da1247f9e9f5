package terminal

import "testing"

func TestOnlyWhatActsIsEscaped(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{Line("é 会\x1b[2J\r\n\u009b\u202e\x9b"), `é 会\x1b[2J\r\n\u009b\u202e` + "\ufffd"},
		{Block("a\tb\r\n\x1bc"), "  a    b\n  \\x1bc\n"},
		{string(JSON([]byte("{\n\"é\": \"\x7f\u009b\u202e\"}"))), "{\n" + `"é": "\u007f\u009b\u202e"}`},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
