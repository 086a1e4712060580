// Builds small ELF files, so that tests of the loader need no linker.

import { assemble, RAM } from "./assemble.ts";
import { pack } from "./devices.ts";

/** A segment has an `address`, and may have `data`, a `size` in memory and a `virtual` address. */
export function elfFile({ entry, segments, symbols = {}, machine = 243 }) {
  const bodyAt = 64 + 56 * segments.length;
  let body = Buffer.alloc(0);
  const append = (bytes) => {
    body = Buffer.concat([body, bytes]);
    return bodyAt + body.length - bytes.length;
  };
  const programHeaders = segments.map(({ address, virtual = address, data = pack(), size = data.length }) =>
    pack([4, 1], [4, 7], ...[append(data), virtual, address, data.length, size, 1].map((value) => [8, value])),
  );
  const names = `\0${Object.keys(symbols).join("\0")}\0`;
  const table = Object.entries(symbols).map(([name, address]) =>
    pack([4, names.indexOf(`\0${name}\0`) + 1], [2, 0x10], [2, 1], [8, address], [8, 0]),
  );
  const section = (type, bytes, link) =>
    pack([4, 0], [4, type], [8, 0], [8, 0], [8, append(bytes)], [8, bytes.length], [8, link], [8, 1], [8, 0]);
  const sectionsAt = append(
    pack(section(0, pack(), 0), section(2, pack(...table), 2), section(3, Buffer.from(names), 0)),
  );
  const sizes = [64, 56, segments.length, 64, 3, 2].map((value) => [2, value]);
  const identity = pack(Buffer.from("\x7fELF\x02\x01\x01\0"), [8, 0], [2, 2], [2, machine], [4, 1]);
  return pack(identity, [8, entry], [8, 64], [8, sectionsAt], [4, 0], ...sizes, ...programHeaders, body);
}

/** An executable whose symbols are the program's labels. */
export function assembleElf(text, address = RAM) {
  const { bytes, labels } = assemble(text, address);
  return elfFile({ entry: address, segments: [{ address, data: bytes }], symbols: labels });
}
