package parttable

import (
	"bytes"
	"testing"
)

func disk(parts map[int]string) []byte {
	data := make([]byte, 3*4096)
	for offset, part := range parts {
		copy(data[offset:], part)
	}
	return data
}

// gpt has one partition, the second, at sector 40.
func gpt(sector int) []byte {
	return disk(map[int]string{
		450: "\xee", 510: "\x55\xaa",
		sector: "EFI PART", sector + 72: "\x02", sector + 80: "\x04", sector + 84: "\x80",
		2*sector + 128 + 16: "\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f\x10\x28",
	})
}

func TestUUID(t *testing.T) {
	const id = "04030201-0605-0807-090a-0b0c0d0e0f10"
	mbr := disk(map[int]string{440: "\x78\x56\x34\x02", 450: "\x83", 454: "\x28", 510: "\x55\xaa"})
	for name, c := range map[string]struct {
		disk      []byte
		partition Partition
		want      string
	}{
		"GPT":               {gpt(512), Partition{2, 40, 512}, id},
		"GPT, 4K":           {gpt(4096), Partition{2, 320, 4096}, id},
		"GPT, changed":      {gpt(512), Partition{2, 41, 512}, ""},
		"GPT, past its end": {gpt(512), Partition{5, 0, 512}, ""},
		"GPT, cut short":    {gpt(512)[:1100], Partition{2, 40, 512}, ""},
		"MBR":               {mbr, Partition{1, 40, 512}, "02345678-01"},
		"MBR, logical":      {mbr, Partition{11, 99, 512}, "02345678-0b"},
		"MBR, changed":      {mbr, Partition{2, 40, 512}, ""},
		"blank":             {disk(nil), Partition{1, 0, 512}, ""},
	} {
		if got := UUID(bytes.NewReader(c.disk), c.partition); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func FuzzUUID(f *testing.F) {
	f.Add(gpt(512)[:1536], uint32(2))
	f.Fuzz(func(t *testing.T, data []byte, number uint32) {
		if id := UUID(bytes.NewReader(data), Partition{number, 40, 512}); len(bytes.Trim([]byte(id), "0123456789abcdef-")) > 0 {
			t.Errorf("got %q", id)
		}
	})
}
