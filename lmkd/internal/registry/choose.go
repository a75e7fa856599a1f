package registry

import (
	"github.com/initkit/initkit/lmkd/internal/policy"
	"github.com/initkit/initkit/lmkd/internal/victim"
)

// Choose finds the victim at the highest score that has one, down to lowest. It
// is the least recently registered, or the heaviest at scores up to heaviestTo.
// It allocates nothing.
func (r *Registry) Choose(choice *victim.Choice, lowest, heaviestTo policy.Score) {
	r.mu.Lock()
	defer r.mu.Unlock()
	weigh := heaviestTo != policy.Unkillable // Or else it is only asked whether there is any.
	for score := r.scoreBelow(policy.Highest + 1); score >= lowest && choice.Best.PID == 0; score = r.scoreBelow(score) {
		for i := range r.entries {
			e := &r.entries[i]
			if e.Score != score {
				continue
			}
			if p, ok := choice.Inspect(e.PID); ok && p.ID == e.ID {
				if p.UID = e.UID; e.Service && weigh {
					choice.AddFollowers(&p)
				}
				if choice.Consider(victim.Victim{Process: p, Score: score}, e.Service); score > heaviestTo {
					return
				}
			}
		}
	}
}

// scoreBelow returns the highest score in use that is under limit, or one that is not valid.
func (r *Registry) scoreBelow(limit policy.Score) policy.Score {
	score := policy.Unkillable - 1
	for i := range r.entries {
		if s := r.entries[i].Score; s < limit {
			score = max(score, s)
		}
	}
	return score
}
