package manual

import (
	"fmt"
	"slices"
	"strings"
)

// Language is the first word after a block's fence.
type Language string

// The languages that are run or checked, and the one that is not an example.
const (
	Console Language = "console"
	Shell   Language = "sh"
	RC      Language = "rc"
	Go      Language = "go"
	Text    Language = "text"
)

// Marks are the words after a block's language. A rendered page does not show them.
type Marks struct {
	NoRun, Device, VM, Fails, Varies bool
	// File is where the block is saved: in the page's folder, or if it is absolute, on the page's device.
	File string
}

// Block is a fenced block, or a comment that holds commands.
type Block struct {
	Marks
	Line     int
	Language Language
	Text     string
}

func (b *Block) describe(info []string) error {
	b.Language = Language(info[0])
	flags := map[string]*bool{"norun": &b.NoRun, "device": &b.Device, "vm": &b.VM, "fails": &b.Fails, "varies": &b.Varies}
	for _, mark := range info[1:] {
		if file, ok := strings.CutPrefix(mark, "file="); ok {
			b.File = file
		} else if flag := flags[mark]; flag != nil {
			*flag = true
		} else {
			return fmt.Errorf("unknown mark %q", mark)
		}
	}
	// Or a slip such as "bash" would exempt a block without a word.
	if !slices.Contains([]Language{Console, Shell, RC, Go, Text}, b.Language) && !b.NoRun && b.File == "" {
		return fmt.Errorf("no test runs %q; write console, sh, rc, go or text, or mark it norun", b.Language)
	}
	return nil
}
