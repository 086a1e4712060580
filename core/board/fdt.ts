// Device trees as data, and their flattened form. It knows no board; device-tree.ts describes ours.

import { inputError } from "../errors.ts";
import { alignUp } from "../memory/struct.ts";

/** Text, a list of texts, 32-bit cells, or raw bytes. An empty list is a flag. */
export type Property = string | number | readonly string[] | readonly number[] | Uint8Array;

export interface TreeNode {
  readonly name: string;
  readonly properties: Readonly<Record<string, Property | undefined>>;
  readonly children: readonly TreeNode[];
}

export interface DeviceTree {
  readonly root: TreeNode;
  /** The entries of the memory reservation block, without the empty one that ends it. */
  readonly reservations?: Uint8Array;
}

export const node = (name: string, properties: TreeNode["properties"], ...children: TreeNode[]): TreeNode => ({
  name,
  properties,
  children,
});

/** A 64-bit value, high half first. */
export const twoCells = (value: number): number[] => [Math.floor(value / 2 ** 32), value >>> 0];

const MAGIC = 0xd00d_feed;
const [VERSION, OLDEST_COMPATIBLE_VERSION] = [17, 16];
const HEADER_BYTES = 40;
/** Where the header gives the offsets of the structure, the names and the reservations. */
const BLOCK_OFFSETS_AT = [8, 12, 16];
const RESERVATION_BYTES = 16;
const TOKEN = { BEGIN_NODE: 1, END_NODE: 2, PROPERTY: 3, NOP: 4, END: 9 } as const;
const MAX_DEPTH = 64;

function cells(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, 4 * index);
  return bytes;
}

const text = (value: string): Buffer => Buffer.from(`${value}\0`);
const padded = (bytes: Uint8Array): Uint8Array[] => [bytes, new Uint8Array(-bytes.length & 3)];

function encodeValue(value: Property): Uint8Array {
  if (value instanceof Uint8Array) return value;
  return Buffer.concat([value].flat().map((item) => (typeof item === "string" ? text(item) : cells(item))));
}

export function flatten({ root, reservations = new Uint8Array() }: DeviceTree): Uint8Array {
  const nameOffsets = new Map<string, number>();
  let namesBytes = 0;
  function offsetOf(name: string): number {
    const offset = nameOffsets.get(name) ?? namesBytes;
    if (offset === namesBytes) namesBytes += text(name).length;
    nameOffsets.set(name, offset);
    return offset;
  }

  const pieces: Uint8Array[] = [];
  function emit({ name, properties, children }: TreeNode): void {
    pieces.push(cells(TOKEN.BEGIN_NODE), ...padded(text(name)));
    for (const [key, value] of Object.entries(properties)) {
      if (value === undefined) continue;
      const bytes = encodeValue(value);
      pieces.push(cells(TOKEN.PROPERTY, bytes.length, offsetOf(key)), ...padded(bytes));
    }
    children.forEach(emit);
    pieces.push(cells(TOKEN.END_NODE));
  }
  emit(root);

  const structure = Buffer.concat([...pieces, cells(TOKEN.END)]);
  const structureAt = HEADER_BYTES + reservations.length + RESERVATION_BYTES;
  const namesAt = structureAt + structure.length;
  const header = Buffer.concat([
    cells(MAGIC, namesAt + namesBytes, structureAt, namesAt, HEADER_BYTES),
    cells(VERSION, OLDEST_COMPATIBLE_VERSION, 0, namesBytes, structure.length),
  ]);
  const names = [...nameOffsets.keys()].map(text);
  return new Uint8Array(Buffer.concat([header, reservations, new Uint8Array(RESERVATION_BYTES), structure, ...names]));
}

/** `name` is for error messages. Every property comes back as bytes. */
export function unflatten(blob: Uint8Array, name: string): DeviceTree {
  const bytes = Buffer.from(blob.buffer, blob.byteOffset, blob.length);
  if (bytes.length < HEADER_BYTES || bytes.readUInt32BE(0) !== MAGIC)
    throw inputError(`${name} is not a flattened device tree; compile its source with dtc -O dtb`);
  const damaged = (): Error => inputError(`${name} is damaged or cut off; build or copy it again`);
  function slice(start: number, length: number): Buffer {
    if (length < 0 || start + length > bytes.length) throw damaged();
    return bytes.subarray(start, start + length);
  }
  const textAt = (start: number): Buffer => slice(start, bytes.indexOf(0, start) - start);
  const [structureAt, namesAt, reservationsAt] = BLOCK_OFFSETS_AT.map((at) => bytes.readUInt32BE(at));

  let position = structureAt;
  function take(length: number): Buffer {
    const taken = slice(position, length);
    position += alignUp(length, 4);
    return taken;
  }
  const cell = (): number => take(4).readUInt32BE();

  function readNode(depth: number): TreeNode {
    const nodeName = take(textAt(position).length + 1).subarray(0, -1);
    const properties: [string, Uint8Array][] = [];
    const children: TreeNode[] = [];
    for (let token = cell(); token !== TOKEN.END_NODE; token = cell()) {
      if (token === TOKEN.BEGIN_NODE && depth < MAX_DEPTH) children.push(readNode(depth + 1));
      else if (token === TOKEN.PROPERTY) {
        const [length, key] = [cell(), cell()];
        properties.push([textAt(namesAt + key).toString(), take(length)]);
      } else if (token !== TOKEN.NOP) throw damaged();
    }
    return { name: nodeName.toString(), properties: Object.fromEntries(properties), children };
  }

  let reservationsEnd = reservationsAt;
  while (slice(reservationsEnd, RESERVATION_BYTES).some(Boolean)) reservationsEnd += RESERVATION_BYTES;
  if (cell() !== TOKEN.BEGIN_NODE) throw damaged();
  return { root: readNode(0), reservations: bytes.subarray(reservationsAt, reservationsEnd) };
}

/** The tree with these properties in its `chosen` node, in place of any that were there. */
export function withChosen(tree: DeviceTree, properties: TreeNode["properties"]): DeviceTree {
  const { root } = tree;
  const old = root.children.find(({ name }) => name === "chosen") ?? node("chosen", {});
  const chosen = { ...old, properties: { ...old.properties, ...properties } };
  return { ...tree, root: { ...root, children: [chosen, ...root.children.filter((child) => child !== old)] } };
}
