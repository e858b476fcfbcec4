package main

import (
	"fmt"
	"math/bits"
	"os"
	"regexp"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

func say(text string) { fmt.Fprintln(os.Stderr, strings.TrimSpace(text)) }

// logPlain is the logger of FMI 3.
func logPlain(_, _, _ uintptr, message *byte) { say(unix.BytePtrToString(message)) }

var conversion = regexp.MustCompile(`%([-+ #0]*[\d*]*(?:\.[\d*]*)?)(hh|h|ll|l|z|j|t)?([a-zA-Z%])`)

// logFormatted is the logger of FMI 2, which takes arguments as printf does. On 64-bit Linux those come as
// fixed ones would: whole numbers and pointers in one sequence, and the first eight reals in another.
func logFormatted(_, _, _, _ uintptr, format *byte, a, b, c, d, e, f uintptr, r0, r1, r2, r3, r4, r5, r6, r7 float64) {
	text := unix.BytePtrToString(format)
	if bits.UintSize < 64 {
		say(text)
		return
	}
	words, reals := []uintptr{a, b, c, d, e, f}, []float64{r0, r1, r2, r3, r4, r5, r6, r7}
	say(conversion.ReplaceAllStringFunc(text, func(whole string) string {
		m := conversion.FindStringSubmatch(whole)
		flags, long, verb := "%"+m[1], m[2] != "" && m[2][0] != 'h', m[3]
		switch {
		case verb == "%":
			return "%"
		case strings.Contains(flags, "*") || len(flags) > 8: // the order of what follows is lost
			words, reals = nil, nil
		case strings.Contains("eEfFgG", verb) && len(reals) > 0:
			v := reals[0]
			if reals = reals[1:]; !strings.Contains(flags, ".") {
				flags += ".6"
			}
			return fmt.Sprintf(flags+verb, v)
		case strings.Contains("diuxXocsp", verb) && len(words) > 0:
			word := words[0]
			words = words[1:]
			return formatWord(flags, verb, long, word)
		}
		return whole
	}))
}

func formatWord(flags, verb string, long bool, word uintptr) string {
	signed, unsigned := int64(word), uint64(word)
	if !long && verb != "p" {
		signed, unsigned = int64(int32(word)), uint64(uint32(word))
	}
	switch verb {
	case "s":
		return fmt.Sprintf(flags+"s", unix.BytePtrToString(*(**byte)(unsafe.Pointer(&word))))
	case "d", "i":
		return fmt.Sprintf(flags+"d", signed)
	case "u":
		verb = "d"
	case "p":
		verb = "x"
	}
	return fmt.Sprintf(flags+verb, unsigned)
}
