// Reads and writes the records of shared memory from TypeScript, by field name.

import { type Field, fieldSize, SCALAR_BYTES, type Scalar, type Struct, type View } from "./struct.ts";

const ARRAY_TYPES = {
  u8: Uint8Array,
  u16: Uint16Array,
  u32: Uint32Array,
  i32: Int32Array,
  u64: BigUint64Array,
  f64: Float64Array,
} satisfies Record<Scalar, unknown>;

interface Located {
  readonly address: number;
}

export class Views {
  readonly buffer: SharedArrayBuffer;
  /** All of memory as words, for `Atomics`. */
  readonly words: Int32Array;
  private readonly prototypes = new Map<Struct, object>();

  constructor(memory: WebAssembly.Memory) {
    this.buffer = memory.buffer as unknown as SharedArrayBuffer;
    this.words = new Int32Array(this.buffer);
  }

  at<S extends Struct>(struct: S, address: number): View<S> {
    let prototype = this.prototypes.get(struct);
    if (!prototype) {
      prototype = {};
      for (const [name, field] of Object.entries(struct.fields))
        Object.defineProperty(prototype, name, this.accessor(field));
      this.prototypes.set(struct, prototype);
    }
    const view = Object.create(prototype);
    view.address = address;
    return view;
  }

  clear(record: { readonly size: number }, address: number): void {
    new Uint8Array(this.buffer, address, record.size).fill(0);
  }

  /** Clears the fields that the guest can see. */
  clearGuestState(record: Struct, address: number): void {
    for (const field of Object.values(record.fields)) {
      if (field.guest) this.clear({ size: fieldSize(field) }, address + field.offset);
    }
  }

  private accessor({ element, offset, count, atomic }: Field): PropertyDescriptor {
    const views = this;
    if (element.kind === "struct") {
      const { struct } = element;
      return {
        get(this: Located) {
          const nth = (index: number): Located => views.at(struct, this.address + offset + index * struct.size);
          return count === undefined ? nth(0) : nth;
        },
      };
    }
    const scalar = element.kind === "pointer" ? "u32" : element.scalar;
    // Every array type is indexed alike; the field's declared type says which values it holds.
    const ArrayType = ARRAY_TYPES[scalar] as Uint32ArrayConstructor;
    if (count !== undefined) {
      return {
        get(this: Located) {
          return new ArrayType(views.buffer, this.address + offset, count);
        },
      };
    }
    const all = new ArrayType(this.buffer);
    const shift = Math.log2(SCALAR_BYTES[scalar]);
    return {
      get(this: Located) {
        const index = (this.address + offset) >>> shift;
        return atomic ? Atomics.load(all, index) : all[index];
      },
      set(this: Located, value: number) {
        const index = (this.address + offset) >>> shift;
        if (atomic) Atomics.store(all, index, value);
        else all[index] = value;
      },
    };
  }
}
