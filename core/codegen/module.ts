// Encodes a Wasm module. Every module imports `machine.memory` and `machine.table`; a function that
// it calls but does not hold is imported from `machine` too, by name.

import { Bytes } from "./bytes.ts";
import type { Callee, Code, Signature } from "./code.ts";
import { CONTROL, FORMAT, NUMERIC, VALUE_TYPES } from "./opcodes.ts";

export const IMPORT_MODULE = "machine";
const MAX_MEMORY_PAGES = 1 << 16;

export interface ModuleFunction {
  readonly name: string;
  readonly code: Code;
  readonly isExported?: boolean;
  /** Where instantiation puts it in the function table. */
  readonly slot?: number;
}

class Types {
  readonly all: Signature[] = [];
  private readonly indices = new Map<string, number>();

  indexOf(signature: Signature): number {
    const key = `${signature.params}>${signature.result}`;
    const index = this.indices.get(key) ?? this.all.push(signature) - 1;
    this.indices.set(key, index);
    return index;
  }
}

export function encodeModule(functions: readonly ModuleFunction[]): Uint8Array<ArrayBuffer> {
  const own = new Set(functions.map(({ name }) => name));
  const imported = new Map<string, Callee>();
  for (const { code } of functions) {
    for (const reference of code.references) {
      if ("callee" in reference && !own.has(reference.callee.name))
        imported.set(reference.callee.name, reference.callee);
    }
  }
  const indices = new Map([...imported.keys(), ...own].map((name, index) => [name, index]));
  const types = new Types();

  const imports = new Bytes().unsigned(imported.size + 2);
  imports.name(IMPORT_MODULE).name("memory").append([FORMAT.kind.memory, FORMAT.limits.shared]);
  imports.unsigned(1).unsigned(MAX_MEMORY_PAGES);
  imports.name(IMPORT_MODULE).name("table").append([FORMAT.kind.table, FORMAT.functionReference]);
  imports.byte(FORMAT.limits.minimum).unsigned(0);
  for (const callee of imported.values()) {
    imports.name(IMPORT_MODULE).name(callee.name).byte(FORMAT.kind.function).unsigned(types.indexOf(callee));
  }

  const declarations = new Bytes().unsigned(functions.length);
  const exports = new Bytes().unsigned(functions.filter(({ isExported }) => isExported).length);
  const elements = new Bytes().unsigned(functions.filter(({ slot }) => slot !== undefined).length);
  const hints = new Bytes().name("metadata.code.branch_hint").unsigned(functions.length);
  const bodies = new Bytes().unsigned(functions.length);
  const names = new Bytes().unsigned(functions.length);
  functions.forEach(({ name, code, isExported, slot }, position) => {
    const index = imported.size + position;
    declarations.unsigned(types.indexOf(code.signature));
    names.unsigned(index).name(name);
    if (isExported) exports.name(name).byte(FORMAT.kind.function).unsigned(index);
    if (slot !== undefined)
      elements.append([0, NUMERIC.i32.const]).signed(slot).append([CONTROL.end, 1]).unsigned(index);

    const body = new Bytes();
    body.list(code.locals, (type) => body.byte(1).byte(VALUE_TYPES[type]));
    const start = body.length;
    body.append(code.bytes.view()).byte(CONTROL.end);
    for (const reference of code.references) {
      const value =
        "callee" in reference ? (indices.get(reference.callee.name) ?? 0) : types.indexOf(reference.signature);
      body.data[start + reference.at] = (value & 0x7f) | 0x80;
      body.data[start + reference.at + 1] = value >> 7;
    }
    bodies.sized(body.view());
    hints.unsigned(index).list(code.hints, ({ at, isLikely }) =>
      hints
        .unsigned(start + at)
        .byte(1)
        .byte(Number(isLikely)),
    );
  });

  const typeSection = new Bytes();
  typeSection.list(types.all, ({ params, result }) => {
    typeSection.byte(FORMAT.functionType);
    for (const list of [params, result ? [result] : []])
      typeSection.list(list, (type) => typeSection.byte(VALUE_TYPES[type]));
  });

  const { section } = FORMAT;
  const sections: [number, Bytes][] = [
    [section.type, typeSection],
    [section.import, imports],
    [section.function, declarations],
    [section.export, exports],
    [section.element, elements],
    [section.custom, hints],
    [section.code, bodies],
    [section.custom, new Bytes().name("name").byte(FORMAT.functionNames).sized(names.view())],
  ];
  const module = new Bytes().append(FORMAT.header);
  for (const [id, content] of sections) module.byte(id).sized(content.view());
  return module.view();
}
