package rc

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/ids"
)

// Resource is the kernel's number for what a limit bounds, such as RLIMIT_NOFILE.
type Resource int

// resourceNames are in the order of the kernel's numbers.
var resourceNames = strings.Fields("cpu fsize data stack core rss nproc nofile memlock as locks sigpending msgqueue nice rtprio rttime")

func (r Resource) String() string { return resourceNames[r] }

// Limit is a resource limit, as prlimit(2) takes it.
type Limit struct {
	Resource   Resource
	Soft, Hard uint64
}

// parseLimit reads RESOURCE SOFT HARD.
func parseLimit(args []string) (Limit, error) {
	resource, resourceErr := parseResource(args[0])
	soft, softErr := parseBound(args[1])
	hard, hardErr := parseBound(args[2])
	err := cmp.Or(resourceErr, softErr, hardErr)
	if err == nil && soft > hard {
		err = fmt.Errorf("the soft limit %s is above the hard limit %s", args[1], args[2])
	}
	return Limit{resource, soft, hard}, err
}

func parseResource(word string) (Resource, error) {
	if n, err := parseNumber(word, 0, int64(len(resourceNames)-1)); err == nil {
		return Resource(n), nil
	}
	name := strings.ToLower(strings.TrimPrefix(strings.TrimPrefix(word, "RLIMIT_"), "RLIM_"))
	return Resource(slices.Index(resourceNames, name)), oneOf(name, resourceNames...)
}

func parseBound(word string) (uint64, error) {
	if word == "-1" || word == "unlimited" {
		return math.MaxUint64, nil
	}
	n, err := strconv.ParseUint(word, 10, 64)
	if strings.HasPrefix(word, "0x") {
		n, err = strconv.ParseUint(word, 0, 64)
	}
	if err != nil {
		return 0, fmt.Errorf("%q is not a number or unlimited", word)
	}
	return n, nil
}

func parseSetLimit(args []string, _ ids.Database) (Op, error) {
	limit, err := parseLimit(args)
	return SetLimit{Limit: limit}, err
}
