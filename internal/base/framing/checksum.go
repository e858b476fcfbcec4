package framing

import "hash/crc32"

// Checksums lists the checksums' names. The first is the default.
var Checksums = []string{"none", "crc32", "crc16-ccitt", "crc16-modbus", "xor"}

type checksum struct {
	size int // bytes
	of   func([]byte) uint32
}

var checksums = map[string]checksum{
	"crc32":        {4, crc32.ChecksumIEEE},
	"crc16-ccitt":  {2, ccitt},
	"crc16-modbus": {2, ModbusCRC},
	"xor":          {1, xor},
}

var ccittTable, modbusTable = func() (forward, reflected [256]uint16) {
	for i := range uint16(256) {
		f, r := i<<8, i
		for range 8 {
			f, r = f<<1^(f>>15)*0x1021, r>>1^(r&1)*0xA001
		}
		forward[i], reflected[i] = f, r
	}
	return forward, reflected
}()

// ccitt is the variant that starts at 0xFFFF.
func ccitt(b []byte) uint32 {
	crc := uint16(0xFFFF)
	for _, c := range b {
		crc = crc<<8 ^ ccittTable[byte(crc>>8)^c]
	}
	return uint32(crc)
}

// ModbusCRC returns the CRC-16 of Modbus. Over a frame that ends in its own, it is 0.
func ModbusCRC(b []byte) uint32 {
	crc := uint16(0xFFFF)
	for _, c := range b {
		crc = crc>>8 ^ modbusTable[byte(crc)^c]
	}
	return uint32(crc)
}

func xor(b []byte) uint32 {
	var sum byte
	for _, c := range b {
		sum ^= c
	}
	return uint32(sum)
}
