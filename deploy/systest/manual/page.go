// Package manual reads the examples and the links of the manual's pages, for the
// tests that run and follow them. docs/contributing.md says how they are written.
package manual

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

// Page is a Markdown file.
type Page struct {
	Path    string
	Blocks  []Block
	links   []string
	anchors []string
}

// Read reads the page at path.
func Read(path string) (Page, error) {
	source, err := os.ReadFile(path)
	if err != nil {
		return Page{}, err
	}
	p := Page{Path: path}
	root := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source))
	var mistakes []error
	err = ast.Walk(root, func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if entering {
			if err := p.add(node, source); err != nil {
				mistakes = append(mistakes, fmt.Errorf("%s:%d: %w", path, firstLine(node, source), err))
			}
		}
		return ast.WalkContinue, nil
	})
	return p, errors.Join(append(mistakes, err)...)
}

func (p *Page) add(node ast.Node, source []byte) error {
	switch node := node.(type) {
	case *ast.Link:
		p.links = append(p.links, string(node.Destination))
	case *ast.Image:
		p.links = append(p.links, string(node.Destination))
	case *ast.Heading:
		p.addAnchor(string(node.Lines().Value(source)))
	case *ast.CodeBlock:
		return errors.New("an indented block does not say what it is; fence it, with a language")
	case *ast.FencedCodeBlock:
		if node.Info == nil {
			return errors.New("the block has no language")
		}
		block := Block{Line: firstLine(node, source), Text: string(node.Lines().Value(source))}
		err := block.describe(strings.Fields(string(node.Info.Value(source))))
		p.Blocks = append(p.Blocks, block)
		return err
	case *ast.HTMLBlock:
		comment := strings.TrimPrefix(string(node.Lines().Value(source)), "<!--")
		if node.HasClosure() {
			comment += string(node.ClosureLine.Value(source))
		}
		comment, _, _ = strings.Cut(comment, "-->")
		if comment = strings.TrimSpace(comment); prompt.MatchString(comment) {
			p.Blocks = append(p.Blocks, Block{Line: firstLine(node, source), Language: Console, Text: comment})
		}
	}
	return nil
}

func firstLine(block ast.Node, source []byte) int {
	if block.Lines().Len() == 0 {
		return 0
	}
	return 1 + bytes.Count(source[:block.Lines().At(0).Start], []byte("\n"))
}

var notInAnchor = regexp.MustCompile(`\]\([^)]*\)|[^\pL\pN_ -]`)

// addAnchor names a heading as GitHub does.
func (p *Page) addAnchor(heading string) {
	name := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	anchor := name
	for n := 1; slices.Contains(p.anchors, anchor); n++ {
		anchor = fmt.Sprintf("%s-%d", name, n)
	}
	p.anchors = append(p.anchors, anchor)
}
