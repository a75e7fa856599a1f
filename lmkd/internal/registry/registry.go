// Package registry keeps the processes that clients have offered for killing.
package registry

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"sync"

	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/internal/proc"
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/procfs"
)

// Capacity is how many living processes can be registered.
const Capacity = 4096

// The kinds of refusal, besides [procfs.ErrGone].
var (
	ErrInvalid  = errors.New("invalid request")
	ErrNotYours = errors.New("another client has registered it")
	ErrFull     = fmt.Errorf("the limit of %d registered processes is reached", Capacity)
)

// Client is who asks. A registration is its client's alone while that stays connected.
type Client struct {
	PID proc.PID
	// Connected is nil for a client that keeps no connection.
	Connected func() bool
}

// Entry is a registration.
type Entry struct {
	procfs.ID
	UID     ids.UID
	Score   policy.Score
	Service bool
	// Order is higher for a later registration.
	Order uint64

	owner Client
}

// Owner returns the pid of the connected client that made the registration, or 0.
func (e *Entry) Owner() proc.PID {
	if e.owner.Connected == nil || !e.owner.Connected() {
		return 0
	}
	return e.owner.PID
}

func (e *Entry) yieldsTo(c Client) bool { return e.owner.PID == c.PID || e.Owner() == 0 }

// Request asks for a registration.
type Request struct {
	PID     proc.PID
	UID     ids.UID
	Score   policy.Score
	Service bool
	// KeepKernelScore leaves the process's oom_score_adj as it is.
	KeepKernelScore bool
}

// Check returns an error if no process could be registered so.
func (r Request) Check() error {
	switch {
	case r.PID <= 0:
		return fmt.Errorf("%w: %d is not a pid", ErrInvalid, r.PID)
	case !r.Score.Valid():
		return fmt.Errorf("%w: the score %d is not from -1000 to 1000", ErrInvalid, r.Score)
	}
	return nil
}

// Registry is the table. It is safe for concurrent use.
type Registry struct {
	root string

	// changing is held throughout a change, which may stall when memory is short.
	changing sync.Mutex
	proc     *procfs.FS
	store    store
	notes    Notes
	order    uint64

	// mu is all that a kill waits for. Writing entries needs both locks, and reading either.
	mu      sync.Mutex
	entries []Entry // The least recently registered is first.
}

func (r *Registry) find(pid proc.PID) int {
	return slices.IndexFunc(r.entries, func(e Entry) bool { return e.PID == pid })
}

// Register adds a process or changes its score, and makes it the most recent.
func (r *Registry) Register(c Client, request Request) error {
	err := request.Check()
	if err == nil {
		err = r.register(c, request)
	}
	if err != nil {
		return fmt.Errorf("cannot register pid %d: %w", request.PID, err)
	}
	return nil
}

func (r *Registry) register(c Client, request Request) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	defer r.save()
	// The file stays with its process, so that no later one with the pid gets the score.
	scoreFile, openErr := os.OpenFile(fmt.Sprintf("%s/%d/oom_score_adj", r.root, request.PID), os.O_WRONLY, 0)
	if openErr == nil {
		defer scoreFile.Close()
	}
	p, err := r.proc.Process(request.PID)
	if err != nil {
		return err
	}
	if p.Thread {
		return fmt.Errorf("%w: it is a thread, not a process", ErrInvalid)
	}
	entry := Entry{ID: p.ID, UID: request.UID, Score: request.Score, Service: request.Service, Order: r.order + 1, owner: c}
	switch i := r.find(p.PID); {
	case i >= 0 && r.entries[i].ID == p.ID:
		if !r.entries[i].yieldsTo(c) {
			return ErrNotYours
		}
		entry.UID = r.entries[i].UID
	case i < 0:
		if err := r.makeRoom(); err != nil {
			return err
		}
	}
	if !request.KeepKernelScore {
		if err = openErr; err == nil {
			_, err = scoreFile.WriteString(strconv.Itoa(int(request.Score)) + "\n")
		}
		if err != nil {
			return err
		}
	}
	r.order++
	r.put(entry)
	return nil
}

// makeRoom looks for the dead whenever the table has to grow. It grows here, so
// that no allocation holds up a kill.
func (r *Registry) makeRoom() error {
	if len(r.entries) < min(cap(r.entries), Capacity) {
		return nil
	}
	if r.sweep(); len(r.entries) >= Capacity {
		return ErrFull
	}
	roomy := append(make([]Entry, 0, 2*len(r.entries)+16), r.entries...)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries = roomy
	return nil
}

// Remove forgets a process. One that is not registered is no error.
func (r *Registry) Remove(c Client, pid proc.PID) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	defer r.save()
	i := r.find(pid)
	if i < 0 {
		return nil
	}
	if !r.entries[i].yieldsTo(c) {
		return fmt.Errorf("cannot remove pid %d: %w", pid, ErrNotYours)
	}
	r.dropIf(func(e *Entry) bool { return e.PID == pid })
	return nil
}

// Purge forgets the client's registrations, and those without an owner.
func (r *Registry) Purge(c Client) {
	r.changing.Lock()
	defer r.changing.Unlock()
	defer r.save()
	r.dropIf(func(e *Entry) bool { return e.yieldsTo(c) })
}

// Listing is a registration with the present state of its process.
type Listing struct {
	Entry
	Process procfs.Process
}

// List returns the registrations of living processes, the least recent first.
func (r *Registry) List() []Listing {
	r.changing.Lock()
	defer r.changing.Unlock()
	defer r.save()
	return r.sweep()
}

// sweep drops the registrations of processes that have ended, and returns the rest.
func (r *Registry) sweep() (living []Listing) {
	r.dropIf(func(e *Entry) bool {
		p, err := r.proc.Process(e.PID)
		if err == nil && p.ID == e.ID && !p.Spent {
			living = append(living, Listing{*e, p})
			return false
		}
		return err == nil || errors.Is(err, procfs.ErrGone)
	})
	return living
}
