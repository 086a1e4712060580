// Describes records in shared memory, so that TypeScript and the definition language agree on every offset.

export type Scalar = "u8" | "u16" | "u32" | "i32" | "u64" | "f64";

export const SCALAR_BYTES: Readonly<Record<Scalar, number>> = { u8: 1, u16: 2, u32: 4, i32: 4, u64: 8, f64: 8 };

export type Element =
  | { readonly kind: "scalar"; readonly scalar: Scalar }
  | { readonly kind: "pointer"; readonly to: string }
  | { readonly kind: "struct"; readonly struct: Struct };

/** `One` and `Many` are how TypeScript sees the field, and an array of it. */
export interface FieldSpec<One = unknown, Many = unknown> {
  readonly seenAs?: readonly [One, Many];
  readonly element: Element;
  /** Present for an array. */
  readonly count?: number;
  /** Other threads use it at the same time, so every access is atomic. */
  readonly atomic?: boolean;
  /** Visible to the guest: cleared at reset, and saved and loaded by name. */
  readonly guest?: boolean;
}

export interface Field extends FieldSpec {
  readonly offset: number;
}

type Specs = Readonly<Record<string, FieldSpec>>;

export interface Struct<Fields extends Specs = Specs> {
  readonly name: string;
  readonly size: number;
  readonly align: number;
  readonly fields: { readonly [Name in keyof Fields]: Fields[Name] & Field };
  /** Each field's offset. */
  readonly at: { readonly [Name in keyof Fields]: number };
}

/** A record in shared memory as TypeScript sees it: each property reads or writes the memory. */
export type View<S> =
  S extends Struct<infer Fields>
    ? { -readonly [Name in keyof Fields]: Fields[Name] extends FieldSpec<infer One> ? One : never } & {
        readonly address: number;
      }
    : never;

const scalar = <One, Many>(name: Scalar): FieldSpec<One, Many> => ({ element: { kind: "scalar", scalar: name } });

export const u8 = scalar<number, Uint8Array>("u8");
export const u16 = scalar<number, Uint16Array>("u16");
export const u32 = scalar<number, Uint32Array>("u32");
export const s32 = scalar<number, Int32Array>("i32");
export const u64 = scalar<bigint, BigUint64Array>("u64");
/** For TypeScript alone. */
export const f64 = scalar<number, Float64Array>("f64");
export const pointer = (to: string): FieldSpec<number, Uint32Array> => ({ element: { kind: "pointer", to } });
export const nested = <S extends Struct>(inner: S): FieldSpec<View<S>, (index: number) => View<S>> => ({
  element: { kind: "struct", struct: inner },
});
export const array = <Many>({ element, atomic }: FieldSpec<unknown, Many>, count: number): FieldSpec<Many> => ({
  element,
  atomic,
  count,
});
export const atomic = <Spec extends FieldSpec>(spec: Spec): Spec => ({ ...spec, atomic: true });
export const guest = <Spec extends FieldSpec>(spec: Spec): Spec => ({ ...spec, guest: true });

export function elementSize(element: Element): number {
  if (element.kind === "struct") return element.struct.size;
  return element.kind === "pointer" ? 4 : SCALAR_BYTES[element.scalar];
}

export const fieldSize = (field: FieldSpec): number => elementSize(field.element) * (field.count ?? 1);
export const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;

interface StructOptions {
  readonly align?: number;
  /** Puts every field at offset 0. */
  readonly overlay?: boolean;
}

export function struct<Fields extends Specs>(name: string, specs: Fields, options: StructOptions = {}): Struct<Fields> {
  const fields: Record<string, Field> = {};
  const at: Record<string, number> = {};
  let align = options.align ?? 1;
  let end = 0;
  for (const [fieldName, spec] of Object.entries(specs)) {
    const fieldAlign = spec.element.kind === "struct" ? spec.element.struct.align : elementSize(spec.element);
    const offset = options.overlay ? 0 : alignUp(end, fieldAlign);
    fields[fieldName] = { ...spec, offset };
    at[fieldName] = offset;
    end = Math.max(end, offset + fieldSize(spec));
    align = Math.max(align, fieldAlign);
  }
  return { name, size: alignUp(end, align), align, fields, at } as Struct<Fields>;
}
