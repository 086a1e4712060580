// A seeded source of random values, and the operands that tend to find mistakes in arithmetic.

export class Dice {
  constructor(seed) {
    this.state = seed;
  }

  /** A 32-bit counter through an integer hash. */
  word() {
    this.state = (this.state + 0x9e3779b9) | 0;
    let x = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
    return (x ^ (x >>> 16)) >>> 0;
  }

  below(limit) {
    return this.word() % limit;
  }

  /** Both ends included. */
  between(low, high) {
    return low + this.below(high - low + 1);
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  bits(count) {
    return BigInt.asUintN(count, (BigInt(this.word()) << 32n) | BigInt(this.word()));
  }

  /** Long runs and lone bits make carries and ties. */
  pattern(count) {
    const bit = () => 1n << BigInt(this.below(count));
    const makers = [
      () => this.bits(count),
      () => this.bits(count),
      () => this.bits(count) & -bit(),
      () => bit() ^ bit(),
      () => bit() - bit(),
      () => ~bit(),
      () => BigInt(this.between(-2, 2)),
    ];
    return BigInt.asUintN(count, this.pick(makers)());
  }

  /** 64 bits, often at the edge of some integer type. */
  integer() {
    if (this.oneIn(3)) return this.pattern(64);
    if (this.oneIn(3)) return BigInt.asUintN(64, BigInt.asIntN(32, this.pattern(32)));
    const edge = this.pick([0n, 0n, 1n << 24n, 1n << 31n, 1n << 32n, 1n << 53n, 1n << 63n]);
    return BigInt.asUintN(64, (this.oneIn(2) ? edge : -edge) + BigInt(this.between(-2, 2)));
  }

  /** A register's bits for a value of `format`, with this exponent if one is given. A few singles are not boxed. */
  float({ fractionBits, bias, box }, exponent = this.exponent(fractionBits, bias)) {
    const biased = Math.max(0, Math.min(2 * bias + 1, exponent + bias));
    const top = (this.oneIn(2) ? 2 * bias + 2 : 0) + biased;
    const fraction = this.oneIn(5) ? 0n : this.pattern(fractionBits);
    return (this.oneIn(40) ? box & (this.pattern(32) << 32n) : box) | (BigInt(top) << BigInt(fractionBits)) | fraction;
  }

  exponent(fractionBits, bias) {
    if (this.oneIn(5)) return this.pick([-bias, bias + 1]);
    if (this.oneIn(8)) return this.between(-bias, bias);
    return this.pick([0, 0, 0, 0, 0, fractionBits, 31, 63, -bias, bias, -126, -149, 127]) + this.between(-2, 2);
  }
}
