package rc

import "slices"

// Loops returns the groups of nodes in which each leads to itself and to all the
// others. It is Tarjan's algorithm, and so takes linear time.
func Loops[Node comparable](nodes []Node, next func(Node) []Node) (loops [][]Node) {
	const done = -1
	var stack []Node
	place := map[Node]int{} // In the stack.
	var visit func(Node) (lowest int)
	visit = func(node Node) (lowest int) {
		own, direct := len(stack), false
		stack, place[node], lowest = append(stack, node), own, own
		for _, other := range next(node) {
			reached, seen := place[other]
			if !seen {
				reached = visit(other)
			}
			if reached != done {
				lowest = min(lowest, reached)
			}
			direct = direct || other == node
		}
		if lowest < own {
			return lowest
		}
		if len(stack) > own+1 || direct {
			loops = append(loops, slices.Clone(stack[own:]))
		}
		for _, member := range stack[own:] {
			place[member] = done
		}
		stack = stack[:own]
		return done
	}
	for _, node := range nodes {
		if _, seen := place[node]; !seen {
			visit(node)
		}
	}
	return loops
}
