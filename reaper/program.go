package reaper

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/internal/initlink"
	"github.com/initkit/initkit/internal/layout"
)

// program is a daemon's file. The last one that worked is kept open, so that it can
// still be run after it has been replaced by one that does not.
type program struct {
	name string
	// untried is the file of the present process, unless that is good.
	good, untried *os.File
	// retreating is set while the daemon is run from good.
	retreating bool
}

func (p *program) installed() string { return filepath.Join(layout.BinDir, p.name) }

// replaced reports whether the installed file is not known to work.
func (p *program) replaced() bool {
	installed, err := os.Stat(p.installed())
	good, goodErr := p.good.Stat()
	return err != nil || goodErr != nil || !os.SameFile(installed, good)
}

// isReplacement reports whether the present process is of an untried file that has replaced a good one.
func (p *program) isReplacement() bool { return p.good != nil && p.untried != nil }

// next returns the path to execute.
func (p *program) next() (string, error) {
	_ = p.untried.Close() // There may be none.
	if p.untried = nil; p.retreating {
		// The process takes its name from the link.
		link := filepath.Join(initlink.PreviousDir, p.name)
		_ = os.Remove(link) // It may not be there.
		return link, errors.Join(os.MkdirAll(initlink.PreviousDir, 0o700), os.Symlink("/proc/1/fd/"+strconv.Itoa(int(p.good.Fd())), link))
	}
	if p.replaced() {
		p.untried, _ = os.OpenFile(p.installed(), unix.O_PATH, 0) // To execute it will fail too, and say why.
	}
	return p.installed(), nil
}

// approve notes that the present process works. Its successor tries the installed file.
func (p *program) approve() {
	if p.retreating = false; p.untried != nil {
		_ = p.good.Close() // There may be none.
		p.good, p.untried = p.untried, nil
	}
}

// retreat reports whether there is an earlier file to go back to.
func (p *program) retreat() bool {
	p.retreating = !p.retreating && p.good != nil && p.replaced()
	return p.retreating
}

// release lets go of the files. One that is deleted would keep its disk from becoming read-only.
func (p *program) release() {
	_, _ = p.good.Close(), p.untried.Close() // There may be none.
}
