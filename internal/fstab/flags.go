package fstab

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

type applyFlag func(e *Entry, value string) error

// flags holds the flags of the fifth field.
var flags = map[string]applyFlag{
	"wait":             set(func(e *Entry) { e.Wait = true }),
	"check":            set(func(e *Entry) { e.Check = true }),
	"nofail":           set(func(e *Entry) { e.NoFail = true }),
	"latemount":        set(func(e *Entry) { e.Late = true }),
	"formattable":      set(func(e *Entry) { e.Formattable = true }),
	"logical":          set(func(e *Entry) { e.Logical = true }),
	"recoveryonly":     set(func(e *Entry) { e.Foreign = true }),
	"voldmanaged":      set(func(e *Entry) { e.Foreign = true }),
	"slotselect":       set(func(e *Entry) { e.Slot = ThisSlot }),
	"slotselect_other": set(func(e *Entry) { e.Slot = OtherSlot }),
	"swapprio":         setSwapPriority,
	"zramsize":         setZramSize,
	"max_comp_streams": setZramStreams,

	"avb": need(Verity), "avb_keys": need(Verity), "avb_hashtree_digest": need(Verity), "verify": need(Verity), "verifyatboot": need(Verity),

	"fileencryption": need(Encryption), "forceencrypt": need(Encryption), "forcefdeorfbe": need(Encryption),
	"keydirectory": need(Encryption), "metadata_encryption": need(Encryption), "wrappedkey": need(Encryption),

	// No first stage has mounted the entry, so it is like any other. And encryptable only allows encryption.
	"defaults": ignore, "first_stage_mount": ignore, "encryptable": ignore,

	"checkpoint": ignore, "device": ignore, "eraseblk": ignore, "fscompress": ignore, "fsverity": ignore, "length": ignore,
	"logicalblk": ignore, "metadata_csum": ignore, "noemulatedsd": ignore, "nonremovable": ignore, "notrim": ignore,
	"overlayfs_remove_missing_lowerdir": ignore, "quota": ignore, "readahead_size_kb": ignore, "reservedsize": ignore,
	"resize": ignore, "sysfs_path": ignore, "zram_backingdev_size": ignore,
}

// takeFlags takes in the fields from the fifth on. Only tuning has values, so a bad one costs nothing but itself.
func (e *Entry) takeFlags(fields []string) (ignored []Problem) {
	if pass, isLinux := passNumber(fields); isLinux {
		e.Check = pass > 0
		return nil
	}
	// "wait, avb" must not lose the avb.
	for _, flag := range strings.FieldsFunc(strings.Join(fields, ","), func(c rune) bool { return c == ',' }) {
		name, value, _ := strings.Cut(flag, "=")
		if apply, known := flags[name]; !known {
			ignored = append(ignored, Problem{Err: fmt.Errorf("unknown flag %.60q", flag), UnknownFlag: name})
		} else if err := apply(e, value); err != nil {
			ignored = append(ignored, Problem{Err: fmt.Errorf("%s: %w", name, err)})
		}
	}
	return ignored
}

// passNumber reads the two numbers that end a line of Linux's fstab. The second asks for a check, unless it is 0.
func passNumber(fields []string) (pass uint64, ok bool) {
	var numbers [2]uint64
	if len(fields) > len(numbers) {
		return 0, false
	}
	for i, field := range fields {
		n, err := strconv.ParseUint(field, 10, 8)
		if err != nil {
			return 0, false
		}
		numbers[i] = n
	}
	return numbers[1], true
}

// takeSwapOptions takes the priority from where swapon(8) has it.
func (e *Entry) takeSwapOptions() (ignored []Problem) {
	for _, item := range e.OwnOptions() {
		value, isPriority := strings.CutPrefix(item, "pri=")
		if !isPriority {
			continue
		}
		if err := setSwapPriority(e, value); err != nil {
			ignored = append(ignored, Problem{Err: fmt.Errorf("pri: %w", err)})
		}
	}
	return ignored
}

// Flags returns the names of the flags.
func Flags() []string { return slices.Collect(maps.Keys(flags)) }

func ignore(*Entry, string) error { return nil }

func set(change func(*Entry)) applyFlag {
	return func(e *Entry, _ string) error {
		change(e)
		return nil
	}
}

func need(p Protection) applyFlag {
	return set(func(e *Entry) {
		if !slices.Contains(e.Needs, p) {
			e.Needs = append(e.Needs, p)
		}
	})
}

func number(value string, least, most int) (int, error) {
	n, err := strconv.Atoi(value)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%.60q is not a whole number from %d to %d", value, least, most)
	}
	return n, nil
}

func setSwapPriority(e *Entry, value string) error {
	priority, err := number(value, -1, math.MaxInt16)
	if err == nil && priority >= 0 {
		e.SwapPriority = &priority
	}
	return err
}

func setZramStreams(e *Entry, value string) (err error) {
	e.ZramStreams, err = number(value, 0, math.MaxInt16)
	return err
}

// Size is a number of bytes, or else a share of the RAM.
type Size struct {
	Bytes   uint64
	Percent int
}

// Of returns the bytes on a machine with this much RAM.
func (s Size) Of(ram uint64) uint64 { return s.Bytes + ram*uint64(s.Percent)/100 }

func setZramSize(e *Entry, value string) (err error) {
	e.ZramSize = Size{}
	if share, ok := strings.CutSuffix(value, "%"); ok {
		e.ZramSize.Percent, err = number(share, 0, 200)
		return err
	}
	digits := strings.TrimRight(value, "KMG")
	unit := slices.Index([]string{"", "K", "M", "G"}, value[len(digits):])
	n, err := strconv.ParseUint(digits, 10, 64)
	if err != nil || unit < 0 || n > math.MaxInt64>>(10*unit) {
		return fmt.Errorf("%.60q is not a size, such as 536870912, 512M or 50%%", value)
	}
	e.ZramSize.Bytes = n << (10 * unit)
	return nil
}
