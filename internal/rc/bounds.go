package rc

// The limits of a configuration, beside those of package textfile.
const (
	// MaxServices is the most services of a device.
	MaxServices = 1 << 14
	// maxOptions is the most lines of one service.
	maxOptions = 1 << 10
	// maxImportDepth is the longest chain of imports.
	maxImportDepth = 32
	// maxText is the most bytes of all files together.
	maxText = 64 << 20
	// maxUnclosed is how many quotes of a file may be unclosed before quotes no longer span
	// lines. Each costs a search to the file's end.
	maxUnclosed = 16
)
