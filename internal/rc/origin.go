package rc

// Origin says whose a keyword is. The zero value is for one of today's Android.
type Origin struct {
	// Ours marks initkit's own.
	Ours bool
	// GoneBy is a release of Android that no longer had it, and Instead what took its place, if anything.
	GoneBy, Instead string
}

var (
	android = Origin{}
	added   = Origin{Ours: true}
)

func removed(goneBy, instead string) Origin { return Origin{GoneBy: goneBy, Instead: instead} }

// OriginOf returns the origin of a command or an option.
func OriginOf(keyword Keyword) Origin {
	if row, ok := commands[keyword]; ok {
		return row.origin
	}
	return options[keyword].origin
}

// Knows reports whether a word is a command or an option.
func Knows(keyword Keyword) bool {
	_, isCommand := commands[keyword]
	_, isOption := options[keyword]
	return isCommand || isOption
}
