// Puts together the definitions that one machine is generated from.

import { Program } from "../idef/program.ts";
import { CODES } from "../memory/codes.ts";
import { Hart, PAGE_SHIFT, PAGE_SIZE, RAM_BASE, RAM_START, SIZES, STRUCTS } from "../memory/layout.ts";
import { type Constants, choiceConstants, type RuntimePart, readTrustedSources } from "../memory/part.ts";
import { RISCV, RISCV_CONSTANTS, RISCV_FILES } from "../riscv/guest.ts";
import { UPDATES } from "./guest-access.ts";

/** `{ EXIT: { FUEL: 2 } }` becomes `{ EXIT_FUEL: 2 }`. */
function flatten(groups: Readonly<Record<string, Readonly<Record<string, number>>>>): Constants {
  const entries = Object.entries(groups).flatMap(([group, values]) =>
    Object.entries(values).map(([name, value]) => [`${group}_${name}`, value] as const),
  );
  return Object.fromEntries(entries);
}

const PROBES_FILE = new URL("./probes.idef", import.meta.url);

const FIXED_CONSTANTS: Constants = {
  ...flatten(CODES),
  ...SIZES,
  ...RISCV_CONSTANTS,
  ...choiceConstants("UPDATE", UPDATES),
  PAGE_SHIFT,
  PAGE_SIZE,
  RAM_BASE,
  RAM_START,
  FETCHED_OFFSET: Hart.at.fetched,
};

/** The guest's own definitions, and then `parts`. With none, it still decodes, assembles and disassembles. */
export function buildProgram(parts: readonly RuntimePart[] = []): Program {
  const host = {
    structs: STRUCTS,
    env: { name: "hart", struct: "Hart" },
    roots: { shared: { struct: "Shared", address: 0 } },
    constants: Object.assign({}, FIXED_CONSTANTS, ...parts.map((part) => part.constants)),
  };
  return new Program(RISCV, host).with(
    ...readTrustedSources([...RISCV_FILES, PROBES_FILE]),
    ...parts.flatMap((part) => part.sources),
  );
}
