// The fields of harts, devices and the timeline that the guest can see, each under a name that does not
// depend on where it lies: "hart0.mstatus", "uart.ier".

import { elementSize, fieldSize, type Struct } from "../memory/struct.ts";

export interface NamedRecord {
  readonly name: string;
  readonly struct: Struct;
  readonly address: number;
}

/** Little-endian bytes by name. */
export type FieldValues = ReadonlyMap<string, Uint8Array>;

export class GuestFields {
  private readonly windows = new Map<string, Uint8Array>();

  constructor(buffer: SharedArrayBuffer, records: readonly NamedRecord[]) {
    for (const record of records) this.add(buffer, record, false);
  }

  private add(buffer: SharedArrayBuffer, { name, struct, address }: NamedRecord, isAllGuest: boolean): void {
    for (const [fieldName, field] of Object.entries(struct.fields)) {
      if (!isAllGuest && !field.guest) continue;
      const { element, count } = field;
      const [path, start] = [`${name}.${fieldName}`, address + field.offset];
      if (element.kind !== "struct") {
        this.windows.set(path, new Uint8Array(buffer, start, fieldSize(field)));
        continue;
      }
      for (let index = 0; index < (count ?? 1); index++) {
        const inner = {
          name: `${path}.${index}`,
          struct: element.struct,
          address: start + index * elementSize(element),
        };
        this.add(buffer, inner, true);
      }
    }
  }

  has(name: string): boolean {
    return this.windows.has(name);
  }

  save(): FieldValues {
    return new Map(Array.from(this.windows, ([name, window]) => [name, window.slice()]));
  }

  /** What an earlier release did not save, or saved shorter, is zero. */
  load(values: FieldValues): void {
    for (const [name, window] of this.windows) {
      const value = values.get(name);
      if (value?.length === window.length) window.set(value);
      else window.fill(0).set(value?.subarray(0, window.length) ?? []);
    }
  }
}
