package textfile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"
)

func TestEncodingsAndLineEnds(t *testing.T) {
	for name, saved := range map[string]string{
		"utf-8": "aé\nb\n", "mark": "\xef\xbb\xbfaé\r\nb\r\n", "windows-1252": "a\xe9\rb\r",
		"utf-16le": "\xff\xfea\x00\xe9\x00\r\x00\n\x00b\x00\n\x00", "utf-16be, no mark": "\x00a\x00\xe9\x00\n\x00b\x00\n",
	} {
		got, err := io.ReadAll(Decode(iotest.OneByteReader(strings.NewReader(saved))))
		if err != nil || string(got) != "aé\nb\n" {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func TestALargeBombIsRefusedEarly(t *testing.T) {
	var gz, archive bytes.Buffer
	g, z := gzip.NewWriter(&gz), zip.NewWriter(&archive)
	member, _ := z.Create("a.csv")
	io.MultiWriter(g, member).Write(bytes.Repeat([]byte("a"), 17<<20))
	g.Close()
	z.Close()
	for name, c := range map[string]struct {
		file []byte
		most int64
	}{"gzip": {bytes.Repeat(gz.Bytes(), 100), alwaysAllowed}, "zip": {archive.Bytes(), 0}} {
		path := t.TempDir() + "/bomb"
		os.WriteFile(path, c.file, 0o600)
		var read int64
		r, err := Open(path)
		if err == nil {
			read, err = io.Copy(io.Discard, r)
			r.Close()
		}
		if !errors.Is(err, errBomb) || read > c.most {
			t.Errorf("%s: %v, after %d bytes", name, err, read)
		}
	}
}

func TestYAMLMergesAndNamesLines(t *testing.T) {
	root, err := ParseYAML("f.yaml", []byte("a: &base {x: 1, y: 2}\nb:\n  <<: *base\n  y: 3\n  sped: 4\n"))
	if err != nil {
		t.Fatal(err)
	}
	b := root.Get("b")
	if x, y := b.Get("x").Int(0, 0, 9), b.Get("y").Int(0, 0, 9); x != 1 || y != 3 {
		t.Errorf("x, y = %d, %d", x, y)
	}
	b.Allow("x", "y", "speed")
	if want := `f.yaml:5: unknown key "sped" (did you mean "speed"?)`; fmt.Sprint(root.Err()) != want {
		t.Errorf("got %v, want %s", root.Err(), want)
	}
}

func TestANeededValueIsNotEmpty(t *testing.T) {
	root, _ := ParseYAML("f", []byte("name: a\nport: ''"))
	root.Need("name")
	root.Need("port")
	if got := fmt.Sprint(root.Err()); got != "f:2: port: it is empty" {
		t.Error(got)
	}
}

func TestAliasBombIsRefused(t *testing.T) {
	text := "a0: &a0 [x, x]\n"
	for i := 1; i < 80; i++ {
		text += fmt.Sprintf("a%d: &a%d [*a%d, *a%d]\n", i, i, i-1, i-1)
	}
	if _, err := ParseYAML("f", []byte(text)); err == nil || !strings.Contains(err.Error(), "aliases") {
		t.Errorf("got %v", err)
	}
}

func TestMergesCountWhatTheyDrop(t *testing.T) {
	text := "a: &a {"
	for i := range 3000 {
		text += fmt.Sprintf("k%d: 1, ", i)
	}
	text += "}\nb: {<<: [" + strings.Repeat("*a, ", 1000) + "]}\nc: {<<: [" + strings.Repeat("*a, ", 1000) + "]}"
	if _, err := ParseYAML("f", []byte(text)); err == nil || !strings.Contains(err.Error(), "f:3: more than") {
		t.Errorf("got %v", err)
	}
}

func TestYAMLRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"a: 1\nb: 2\na: 3": "f:3: a: this key is given twice", "a: &x [*x]": "its own anchor", "a: 1\n---\nb: 1": "f:3: a second", "a:\n\tb: 1": "not tabs",
		"a: " + strings.Repeat("[", 200) + strings.Repeat("]", 200): "nested", strings.Repeat("[", 2e6): "limit", "# nothing": "empty",
	} {
		if _, err := ParseYAML("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: %v, want %s", text, err, want)
		}
	}
}
