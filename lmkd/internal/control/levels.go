package control

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
	"github.com/initkit/initkit/lmkd/internal/registry"
)

// SetLevels replaces the minfree levels, and publishes them.
func (c *Control) SetLevels(levels []policy.Level) error {
	if len(levels) == 0 || len(levels) > policy.MaxLevels {
		return fmt.Errorf("%w: there are %d levels, and must be 1 to %d", registry.ErrInvalid, len(levels), policy.MaxLevels)
	}
	var kept [policy.MaxLevels]policy.Level
	var amounts, scores, pairs []string
	for i, level := range levels {
		pages := level.MinFree / procfs.Page()
		if level.MinFree < 0 || pages > math.MaxInt32 || !level.Score.Valid() {
			return fmt.Errorf("%w: level %d has %d kB and the score %d, and needs 0 to 2^31 pages and a score from -1000 to 1000",
				registry.ErrInvalid, i+1, level.MinFree, level.Score)
		}
		kept[i] = policy.Level{MinFree: pages * procfs.Page(), Score: level.Score}
		amounts, scores = append(amounts, strconv.Itoa(int(pages))), append(scores, strconv.Itoa(int(level.Score)))
		pairs = append(pairs, amounts[i]+":"+scores[i])
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.mode == KernelDriver {
		if err := errors.Join(c.setParameter("minfree", amounts), c.setParameter("adj", scores)); err != nil {
			return err
		}
	}
	if kept != c.config.Levels {
		c.Registry.Note(func(n *registry.Notes) { n.Levels = kept })
		c.configure()
	}
	c.device.Publish("sys.lmk.minfree_levels", strings.Join(pairs, ","))
	return nil
}

// parameter returns the path of a parameter of the in-kernel killer, which Linux had until 4.11.
func (c *Control) parameter(name string) string {
	return filepath.Join(c.device.Root, "sys/module/lowmemorykiller/parameters", name)
}

// hasDriver is false in a container, where the driver's levels are the host's.
func (c *Control) hasDriver() bool {
	_, err := os.Stat(c.parameter("minfree"))
	return err == nil && !proc.Contained(c.device.Root)
}

func (c *Control) setParameter(name string, values []string) error {
	return os.WriteFile(c.parameter(name), []byte(strings.Join(values, ",")), 0o644)
}
