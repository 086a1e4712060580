// Finds the instruction that a word encodes, through a tree built from the encodings.

import type { IrBuilder } from "../ir/builder.ts";
import { i32, type Value } from "../ir/ir.ts";
import { matches } from "./encoding.ts";
import type { Instruction } from "./program.ts";

type DecodeTree =
  | { readonly candidates: readonly Instruction[] }
  | { readonly shift: number; readonly width: number; readonly children: readonly DecodeTree[] };

const MAX_FIELD_WIDTH = 7;

/** Splits on the lowest run of bits that every candidate fixes and that no level above has looked at. */
function buildTree(candidates: readonly Instruction[], examined: number): DecodeTree {
  const common = candidates.reduce((mask, { encoding }) => mask & encoding.mask, ~examined);
  if (candidates.length <= 1 || common === 0) return { candidates };
  const shift = 31 - Math.clz32(common & -common);
  let width = 1;
  while (width < MAX_FIELD_WIDTH && shift + width < 32 && (common >>> (shift + width)) & 1) width++;
  const field = ((1 << width) - 1) << shift;
  const groups = Array.from({ length: 1 << width }, (): Instruction[] => []);
  for (const candidate of candidates) groups[(candidate.encoding.match & field) >>> shift].push(candidate);
  return { shift, width, children: groups.map((group) => buildTree(group, examined | field)) };
}

export class Decoder {
  private readonly tree: DecodeTree;

  constructor(instructions: readonly Instruction[]) {
    this.tree = buildTree(instructions, 0);
  }

  decode(word: number): Instruction | undefined {
    let node = this.tree;
    while ("children" in node) node = node.children[(word >>> node.shift) & ((1 << node.width) - 1)];
    return node.candidates.find(({ encoding }) => matches(encoding, word));
  }

  /** Emits the same search as IR. `found` must end its path; a word that encodes nothing falls through. */
  lower(builder: IrBuilder, word: Value, found: (instruction: Instruction) => void): void {
    const none = builder.newLabel();
    const lowerNode = (node: DecodeTree): void => {
      if ("children" in node) {
        const isEmpty = (child: DecodeTree): boolean => "candidates" in child && child.candidates.length === 0;
        const labels = node.children.map((child) => (isEmpty(child) ? none : builder.newLabel()));
        builder.brTable(builder.compute("extract", "i32", [word], [node.shift, node.width]), labels, none);
        node.children.forEach((child, index) => {
          if (isEmpty(child)) return;
          builder.place(labels[index]);
          lowerNode(child);
        });
        return;
      }
      for (const instruction of node.candidates) {
        const { encoding } = instruction;
        const next = builder.newLabel();
        for (const pattern of [encoding, ...encoding.exclusions]) {
          const bits = builder.binary("and", word, i32(pattern.mask));
          builder.brcond(pattern === encoding ? "ne" : "eq", bits, i32(pattern.match), next);
        }
        found(instruction);
        builder.place(next);
      }
      builder.br(none);
    };
    lowerNode(this.tree);
    builder.place(none);
  }
}
