package framing

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

// decode feeds a stream in pieces of the sizes that cut gives.
func decode(f Format, stream []byte, cut func() int) (frames []string, counts Counts) {
	d := NewDecoder(f)
	for len(stream) > 0 {
		n := copy(d.Space(), stream[:min(cut(), len(stream))])
		d.Filled(n)
		for stream = stream[n:]; ; {
			payload := d.Next()
			if payload == nil {
				break
			}
			frames = append(frames, string(payload))
		}
	}
	return frames, d.Counts
}

func pieces(size int) func() int { return func() int { return size } }

const payloadSize = 24

func checked(framing string) Format {
	return Format{Framing: framing, Checksum: "crc32", Size: payloadSize, LengthSize: 4}
}

func payload(f Format, random *rand.Rand) []byte {
	alphabet := []byte{0, 1, 0xFF, slipEnd, slipEsc, slipEscEscaped, '\n', 7, 'a', 0x80}
	if f.Text() {
		alphabet = []byte("0123456789,.-")
	}
	b := make([]byte, payloadSize)
	for i := range b {
		b[i] = alphabet[random.IntN(len(alphabet))]
	}
	return b
}

func TestKnownBytes(t *testing.T) {
	for want, c := range map[string]struct {
		Format
		payload string
	}{
		"123456789\x26\x39\xf4\xcb":    {Format{Framing: "fixed", Checksum: "crc32"}, "123456789"},
		"123456789\x29\xb1":            {Format{Framing: "fixed", Checksum: "crc16-ccitt", Big: true}, "123456789"},
		"123456789\x37\x4b":            {Format{Framing: "fixed", Checksum: "crc16-modbus"}, "123456789"},
		"\x03\x11\x22\x02\x33\x00":     {Format{Framing: "cobs"}, "\x11\x22\x00\x33"},
		"\xdb\xdca\xdb\xdd\xc0":        {Format{Framing: "slip"}, "\xc0a\xdb"},
		"\xaa\x00\x02ab\x03":           {Format{Framing: "length", Sync: []byte{0xAA}, Big: true, Checksum: "xor"}, "ab"},
		"1,2\n":                        {Format{Framing: "line"}, "1,2"},
		"$GPRMB,A,,,,,,,,,,,,V*71\r\n": {Format{Framing: "nmea"}, "GPRMB,A,,,,,,,,,,,,V"},
	} {
		if got := c.Append(nil, []byte(c.payload)); string(got) != want {
			t.Errorf("%+v: got %q, want %q", c, got, want)
		}
	}
}

func TestLongCOBS(t *testing.T) {
	f := Format{Framing: "cobs"}
	for size := 250; size < 520; size++ {
		for _, tail := range []string{"", "\x00", "\x00x"} {
			want := strings.Repeat("x", size) + tail
			if got, _ := decode(f, f.Append(nil, []byte(want)), pieces(1000)); !slices.Equal(got, []string{want}) {
				t.Fatalf("%d bytes and %q: %q", size, tail, got)
			}
		}
	}
}

func TestEveryFrameOnceHoweverCut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, framing := range Framings {
		for _, checksum := range Checksums {
			f := Format{Framing: framing, Checksum: checksum, Size: payloadSize, Big: random.IntN(2) == 0}
			var want []string
			var stream []byte
			for range 2000 {
				p := payload(f, random)
				want, stream = append(want, string(p)), f.Append(stream, p)
			}
			for _, cut := range []func() int{pieces(1), pieces(1 << 20), func() int { return 1 + random.IntN(90) }} {
				if got, counts := decode(f, stream, cut); !slices.Equal(got, want) || counts != (Counts{Frames: 2000}) {
					t.Errorf("%+v: %d frames, %+v", f, len(got), counts)
				}
			}
		}
	}
}

func TestNextGoodFrameIsFound(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, framing := range Framings {
		f := checked(framing)
		p := payload(f, random)
		good, wrong := f.Append(nil, p), f.Append(nil, p)
		wrong[bytes.IndexAny(wrong[4:], "a2468")+4] ^= 1
		noise := make([]byte, 3000)
		for i := range noise {
			noise[i] = byte(random.Uint32())
		}
		for name, damage := range map[string][]byte{
			"noise": noise, "checksum": wrong, "length": {0xFF, 0xFF, 0xFF, 0xFF}, "cut": good[:9], "endless": bytes.Repeat([]byte("$A"), 1<<18),
		} {
			if framing == "line" && name != "checksum" { // nothing else marks where a line starts
				damage = append(slices.Clone(damage), '\n')
			}
			for _, size := range []int{1, 4096} {
				got, counts := decode(f, slices.Concat(good, damage, good, good), pieces(size))
				if !slices.Equal(got, slices.Repeat([]string{string(p)}, 3)) || counts.Skipped < uint64(len(damage))*9/10 || name == "checksum" && counts.BadChecksum != 1 {
					t.Errorf("%s, %s, in pieces of %d: %d frames, %+v", framing, name, size, len(got), counts)
				}
			}
		}
	}
}

func TestRealInstruments(t *testing.T) {
	expected, _ := os.ReadFile(testenv.Data(t, "serial/expected.csv"))
	random := rand.New(rand.NewPCG(3, 3))
	for _, row := range strings.Fields(string(expected))[1:] {
		name, want, _ := strings.Cut(row, ",")
		stream, _ := os.ReadFile(testenv.Data(t, "serial/"+name))
		for _, cut := range []func() int{pieces(1), pieces(2), pieces(1 << 20), func() int { return 1 + random.IntN(200) }} {
			if got, _ := decode(Format{Framing: "nmea"}, stream, cut); fmt.Sprint(len(got)) != want {
				t.Errorf("%s: %d sentences, want %s", name, len(got), want)
			}
		}
	}
}

// FuzzDecoders holds that the cut changes nothing, and that what is found survives another trip.
func FuzzDecoders(f *testing.F) {
	for i := range 6 * 5 * 2 {
		format := fuzzed(uint8(i))
		f.Add(uint8(i), uint8(i), format.Append(format.Append([]byte("$\x00"), []byte("1,23")), []byte("\xc0\x00\xdb4")))
	}
	f.Fuzz(func(t *testing.T, which, size uint8, stream []byte) {
		format := fuzzed(which)
		whole, counts := decode(format, stream, pieces(1<<20))
		if cut, again := decode(format, stream, pieces(int(size)+1)); !slices.Equal(cut, whole) || again != counts || counts.Skipped > uint64(len(stream)) {
			t.Fatalf("%+v: whole %q %+v, cut %q %+v", format, whole, counts, cut, again)
		}
		var clean []byte
		for _, p := range whole {
			clean = format.Append(clean, []byte(p))
		}
		if again, _ := decode(format, clean, pieces(1<<20)); !slices.Equal(again, whole) {
			t.Fatalf("%+v: %q became %q", format, whole, again)
		}
	})
}

func fuzzed(which uint8) Format {
	f := Format{Framing: Framings[which%6], Checksum: Checksums[which/6%5], Size: int(which/30%2) * 4, LengthSize: 1 << (which / 60 % 3)}
	if f.Framing == "fixed" {
		f.Size = 4
	}
	if which > 120 {
		f.Sync, f.Big = []byte{0xAA}, true
	}
	return f
}

func BenchmarkDecoders(b *testing.B) {
	for _, framing := range Framings {
		b.Run(framing, func(b *testing.B) {
			f, random := checked(framing), rand.New(rand.NewPCG(4, 4))
			var stream []byte
			for len(stream) < 4000 {
				stream = f.Append(stream, payload(f, random))
			}
			d := NewDecoder(f)
			b.SetBytes(int64(len(stream)))
			for b.Loop() {
				for d.Filled(copy(d.Space(), stream)); d.Next() != nil; {
				}
			}
			if d.Skipped > 0 {
				b.Fatal(d.Counts)
			}
		})
	}
}
