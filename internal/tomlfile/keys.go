package tomlfile

import (
	"bytes"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Key is a key or a heading that a file has.
type Key struct {
	// Name is dotted, and begins with the section.
	Name string
	Line int
	// Section marks a heading, or a key whose value is in {braces}.
	Section bool
	// Text is the value, if that is in quotes.
	Text string

	path    []string
	heading bool
	// lastLine is where the value ends.
	lastLine int
}

// Keys lists a file's keys and headings in order, as far as the file is TOML.
func Keys(data []byte) []Key {
	text, _ := Text(data)
	keys, _ := list(text)
	return keys
}

func list(text []byte) (keys []Key, whole bool) {
	l := lister{text: text, line: 1}
	var parser unstable.Parser
	var section []string
	for parser.Reset(text); parser.NextExpression(); {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			first := len(l.keys)
			l.add(section, node)
			l.keys[len(l.keys)-1].lastLine = l.keys[first].Line + bytes.Count(parser.Raw(node.Raw), []byte("\n"))
		} else {
			section = l.add(nil, node)
		}
	}
	return l.keys, parser.Error() == nil
}

// Names are cut at these, since each key repeats its section's, and a small file could fill the memory.
const deepest, longestPart = 5, 64

type lister struct {
	keys []Key
	text []byte
	// line is that of the offset counted.
	line    int
	counted uint32
}

// add notes a heading, or a key and those in its value, and returns its path.
func (l *lister) add(section []string, node *unstable.Node) []string {
	path := slices.Clone(section)
	for parts := node.Key(); parts.Next(); {
		part := parts.Node()
		if len(path) < deepest {
			path = append(path, string(part.Data[:min(len(part.Data), longestPart)]))
		}
		if at := part.Raw.Offset; at > l.counted {
			l.line, l.counted = l.line+bytes.Count(l.text[l.counted:at], []byte("\n")), at
		}
	}
	key := Key{Name: strings.Join(path, "."), Line: l.line, path: path, heading: node.Kind != unstable.KeyValue}
	if key.heading {
		key.Section, key.lastLine = true, key.Line
		l.keys = append(l.keys, key)
		return path
	}
	value := node.Value()
	if key.Section = value.Kind == unstable.InlineTable; value.Kind == unstable.String {
		key.Text = string(value.Data)
	}
	l.keys = append(l.keys, key)
	for inner := value.Children(); key.Section && inner.Next(); {
		l.add(path, inner.Node())
	}
	return path
}
