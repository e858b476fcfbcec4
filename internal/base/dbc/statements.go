package dbc

import (
	"iter"
	"slices"
	"strings"
)

// A statement is a keyword and what follows it. A token is a word, a mark, or a string with its quotes.
type statement struct {
	line   int
	tokens []string
}

func (s *statement) is(keyword string) bool { return s.at(0) == keyword }

// at returns a token, or nothing past the last.
func (s *statement) at(i int) string {
	if i >= len(s.tokens) {
		return ""
	}
	return s.tokens[i]
}

func (s *statement) writeTo(b *strings.Builder) {
	b.WriteString(strings.Join(s.tokens, " "))
	if !s.is("BO_") && !s.is("SG_") {
		b.WriteString(" ;")
	}
	b.WriteByte('\n')
}

func isString(token string) bool { return strings.HasPrefix(token, `"`) }

func unquote(token string) string {
	return strings.ReplaceAll(strings.TrimSuffix(strings.TrimPrefix(token, `"`), `"`), `\"`, `"`)
}

const (
	marks  = ":|@(),[];"
	spaces = " \t\r\n\f\v\x00\x1a"
)

var keywords = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(`VERSION NS_ BS_ BU_ BO_ SG_ EV_ CM_ BA_ BA_DEF_ BA_DEF_DEF_ BA_REL_ BA_DEF_REL_ BA_DEF_DEF_REL_ VAL_ VAL_TABLE_
		BO_TX_BU_ SIG_GROUP_ SIG_VALTYPE_ SG_MUL_VAL_ ENVVAR_DATA_ SGTYPE_ SIG_TYPE_REF_ CAT_ CAT_DEF_ FILTER`) {
		set[word] = true
	}
	return set
}()

// statements cuts a file at each semicolon, and at each keyword that starts a line, since semicolons are often left out.
func statements(text string) iter.Seq[*statement] {
	return func(yield func(*statement) bool) {
		current, line, first := &statement{line: 1}, 1, true
		for text != "" {
			token, size := nextToken(text)
			if token == ";" || token != "" && current.endsAt(token, first) {
				if len(current.tokens) > 0 && !yield(current) {
					return
				}
				current = &statement{}
			}
			if token != "" && token != ";" {
				if first = false; len(current.tokens) == 0 {
					current.line = line
				}
				current.tokens = append(current.tokens, token)
			}
			line, first = line+strings.Count(text[:size], "\n"), first || text[0] == '\n'
			text = text[size:]
		}
		if len(current.tokens) > 0 {
			yield(current)
		}
	}
}

// endsAt reports whether a token begins the next statement. A comment or an attribute names its object with a keyword.
func (s *statement) endsAt(token string, startsLine bool) bool {
	if !keywords[token] { // a whole message or signal takes nothing from the next line, which may be a misspelt message
		return startsLine && (s.is("BO_") && len(s.tokens) > 4 || s.is("SG_") && slices.ContainsFunc(s.tokens, isString))
	}
	if token != "BO_" && token != "SG_" {
		return startsLine
	}
	namesObject := s.is("CM_") && len(s.tokens) == 1 || s.is("BA_") && len(s.tokens) == 2
	return startsLine && !namesObject || (s.is("BO_") || s.is("SG_")) && len(s.tokens) > 4
}

// nextToken returns no token for a space or a comment.
func nextToken(text string) (token string, size int) {
	switch {
	case strings.IndexByte(spaces, text[0]) >= 0:
		return "", 1
	case strings.HasPrefix(text, "//"):
		return "", len(firstLine(text))
	case strings.IndexByte(marks, text[0]) >= 0:
		return text[:1], 1
	case text[0] == '"':
		return nextString(text)
	}
	if size = strings.IndexAny(text, marks+spaces+`"`); size < 0 {
		size = len(text)
	}
	return text[:size], size
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

// nextString reads a string, which may have several lines. One that was never closed ends with its line, and so swallows no message.
func nextString(text string) (token string, size int) {
	end := 1
	for end < len(text) && (text[end] != '"' || text[end-1] == '\\') {
		end++
	}
	if end < len(text) {
		after := strings.TrimLeft(text[end+1:], " \t\r")
		if !strings.Contains(text[:end], "\n") || after == "" || after[0] == ';' || after[0] == '\n' {
			return text[:end+1], end + 1
		}
	}
	line := firstLine(text)
	return strings.TrimRight(line, `\`) + `"`, len(line)
}
