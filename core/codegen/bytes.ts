// A growing byte buffer with Wasm's number encodings.

const encoder = new TextEncoder();

export class Bytes {
  data = new Uint8Array(256);
  length = 0;

  private reserve(count: number): void {
    if (this.length + count <= this.data.length) return;
    const larger = new Uint8Array(2 * (this.length + count));
    larger.set(this.data);
    this.data = larger;
  }

  byte(value: number): this {
    if (this.length === this.data.length) this.reserve(1);
    this.data[this.length++] = value;
    return this;
  }

  append(values: ArrayLike<number>): this {
    this.reserve(values.length);
    this.data.set(values, this.length);
    this.length += values.length;
    return this;
  }

  unsigned(value: number): this {
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) this.byte((rest & 0x7f) | 0x80);
    return this.byte(rest);
  }

  signed(value: number): this {
    let rest = value | 0;
    for (; rest < -0x40 || rest >= 0x40; rest >>= 7) this.byte((rest & 0x7f) | 0x80);
    return this.byte(rest & 0x7f);
  }

  signedWide(value: bigint): this {
    let rest = BigInt.asIntN(64, value);
    for (; rest < -0x8000_0000n || rest > 0x7fff_ffffn; rest >>= 7n) this.byte(Number(rest & 0x7fn) | 0x80);
    return this.signed(Number(rest));
  }

  /** Writes the length, then the bytes. */
  sized(content: Uint8Array): this {
    return this.unsigned(content.length).append(content);
  }

  name(text: string): this {
    return this.sized(encoder.encode(text));
  }

  list<T>(items: readonly T[], write: (item: T, index: number) => void): this {
    this.unsigned(items.length);
    items.forEach(write);
    return this;
  }

  view(): Uint8Array<ArrayBuffer> {
    return this.data.subarray(0, this.length);
  }
}
