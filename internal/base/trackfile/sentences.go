package trackfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	aisSentence = regexp.MustCompile(`[!$]([A-Z]{2}VD[MO],[^!$*\\]*)(?:\*([0-9A-Fa-f]{2}))?`)
	tagBlock    = regexp.MustCompile(`\\([a-z]:[^\\*]*)(?:\*([0-9A-Fa-f]{2}))?\\`)
	// Gatehouse's loggers give the time in a sentence of its own, before each report.
	gatehouse = regexp.MustCompile(`\$PGHP,1,(\d{4}),(\d+),(\d+),(\d+),(\d+),(\d+),(\d+),`)
)

// Sentences passes on the AIS reports of a receiver's line, as they arrive.
func Sentences(name string, line io.Reader, o Options, sink Sink) error {
	r := newReading(name, line, o, sink)
	r.live, r.times.unseen = true, true
	return r.sentences()
}

func hasChecksum(text, sum []byte) bool {
	want, err := strconv.ParseUint(string(sum), 16, 8)
	for _, b := range text {
		want ^= uint64(b)
	}
	return err == nil && want == 0
}

// sentences reads AIS sentences, with whatever else a receiver or a logger puts between them.
func (r *reading) sentences() error {
	lines := bufio.NewScanner(r.in)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
			return end + 1, data[:end], nil
		} else if len(data) > 4096 || atEOF && len(data) > 0 { // noise without an end
			return len(data), data, nil
		}
		return 0, nil, nil
	})
	announced, underWay := unread, false
	for number := 1; lines.Scan(); number++ {
		line := lines.Bytes()
		if bytes.HasPrefix(line, []byte("$PGHP")) {
			announced = gatehouseTime(line)
		}
		if bytes.HasPrefix(line, []byte("# ")) {
			continue
		}
		from := 0
		for _, m := range aisSentence.FindAllSubmatchIndex(line, -1) {
			report, err := Report{}, errMalformed
			if m[4] >= 0 && hasChecksum(line[m[2]:m[3]], line[m[4]:m[5]]) {
				report, err = decodeAIS(string(line[m[2]:m[3]]))
			}
			if err == nil {
				report.Time, err = r.sentenceTime(line[from:m[0]], line[m[1]:], announced)
			}
			if from, announced = m[1], unread; errors.Is(err, errNoPosition) {
				continue
			}
			if report.Line, report.Sentence, report.Damaged = number, true, errors.Is(err, errMalformed); report.Damaged {
				err = nil
			} else if err != nil {
				err = r.errorAt(number, err)
			}
			if report.NoTime = report.Time == unread; report.NoTime {
				report.Time = 0
			}
			if err := r.pass(report, err, underWay); err != nil {
				return err
			}
			underWay = true
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	return nil
}

func gatehouseTime(line []byte) time.Duration {
	m := gatehouse.FindSubmatch(line)
	if m == nil {
		return unread
	}
	var n [7]int
	for i := range n {
		n[i], _ = strconv.Atoi(string(m[i+1]))
	}
	midnight, valid := midnightOf(n[0], n[1], n[2])
	if !valid || n[3] > 23 || n[4] > 59 || n[5] > 60 || n[6] > 999 {
		return unread
	}
	return midnight + time.Duration((n[3]*3600+n[4]*60+n[5])*1000+n[6])*time.Millisecond
}

// sentenceTime finds a sentence's time: in its tag block, or else where loggers write it, before or behind it.
func (r *reading) sentenceTime(before, behind []byte, announced time.Duration) (time.Duration, error) {
	for _, m := range tagBlock.FindAllSubmatch(before, -1) {
		if m[2] != nil && !hasChecksum(m[1], m[2]) {
			return unread, errMalformed
		}
		for field := range strings.SplitSeq(string(m[1]), ",") {
			if text, is := strings.CutPrefix(field, "c:"); is {
				return r.calendarTime(text)
			}
		}
	}
	if announced != unread {
		return announced, nil
	}
	if end := bytes.IndexAny(behind, `!$\`); end >= 0 {
		behind = behind[:end]
	}
	beside := string(tagBlock.ReplaceAll(before, nil)) + "," + string(behind)
	for field := range strings.FieldsFuncSeq(beside, func(c rune) bool { return strings.ContainsRune(",;|\t[]()\"", c) }) {
		if at, err := r.calendarTime(strings.Trim(field, " :>-")); at != unread || err != nil {
			return at, err
		}
	}
	return unread, nil
}

// calendarTime returns a time with its date, or unread if the text is something else.
func (r *reading) calendarTime(text string) (time.Duration, error) {
	if len(text) < len("1593518400") {
		return unread, nil
	}
	at, err := r.times.parse(text)
	if _, ofOrder := errors.AsType[orderError](err); ofOrder {
		return unread, err
	} else if err == nil && dated(at) {
		return at, nil
	}
	return unread, nil
}
