package manual

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
)

// ReadAll reads README.md and the pages in docs, under root.
func ReadAll(root string) ([]Page, error) {
	paths, err := filepath.Glob(filepath.Join(root, "docs/*.md"))
	var pages []Page
	for _, path := range append(paths, filepath.Join(root, "README.md")) {
		page, readErr := Read(path)
		pages, err = append(pages, page), errors.Join(err, readErr)
	}
	return pages, err
}

// CheckLinks reports each link to a file or a heading that does not exist, and each
// page to which no other leads. It leaves links to other sites alone.
func CheckLinks(pages []Page) error {
	anchors, reached := map[string][]string{}, map[string]bool{}
	for _, p := range pages {
		anchors[p.Path] = p.anchors
	}
	var mistakes []error
	for _, p := range pages {
		for _, link := range p.links {
			target, err := p.follow(link, anchors)
			if err != nil {
				mistakes = append(mistakes, fmt.Errorf("%s: the link to %s: %w", p.Path, link, err))
			}
			reached[target] = reached[target] || target != p.Path
		}
	}
	for _, p := range pages {
		if !reached[p.Path] && filepath.Base(p.Path) != "README.md" {
			mistakes = append(mistakes, fmt.Errorf("%s: no other page links to it", p.Path))
		}
	}
	return errors.Join(mistakes...)
}

func (p Page) follow(link string, anchors map[string][]string) (target string, err error) {
	address, err := url.Parse(link)
	if err != nil || address.IsAbs() {
		return "", err
	}
	if target = p.Path; address.Path != "" {
		target = filepath.Join(filepath.Dir(p.Path), address.Path)
	}
	if address.Fragment != "" && !slices.Contains(anchors[target], address.Fragment) {
		return target, errors.New("there is no such heading")
	}
	_, err = os.Stat(target)
	return target, err
}
