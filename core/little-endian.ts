// Reads a number from its bytes, the lowest first. It is exact for up to six bytes.

export const littleEndian = (bytes: Uint8Array): number => bytes.reduceRight((value, byte) => value * 256 + byte, 0);
