// RISC-V's floating point, worked out on exact fractions. It shares no method with the emulator's:
// every operation gives a fraction, and one function rounds that by comparing distances.

export const SINGLE = { fractionBits: 23, bias: 127, box: 0xffffffff00000000n, sign: 1n << 31n };
export const DOUBLE = { fractionBits: 52, bias: 1023, box: 0n, sign: 1n << 63n };
export const FORMATS = { s: SINGLE, d: DOUBLE };
export const ROUNDING_MODES = ["rne", "rtz", "rdn", "rup", "rmm"];
export const [NX, UF, OF, DZ, NV] = [1, 2, 4, 8, 16];

const power = (exponent) => 1n << BigInt(exponent);
const absolute = (value) => (value < 0n ? -value : value);
const bitLength = (value) => value.toString(2).length;
const scaled = ([top, bottom], exponent) =>
  exponent >= 0 ? [top * power(exponent), bottom] : [top, bottom * power(-exponent)];

const infinityBits = (format) => BigInt(2 * format.bias + 1) * power(format.fractionBits);
const nanBits = (format) => format.box | infinityBits(format) | power(format.fractionBits - 1);
const signed = (format, negative, magnitude) => format.box | (negative ? format.sign : 0n) | magnitude;
const infinity = (format, negative, flags = 0) => [signed(format, negative, infinityBits(format)), flags];
const nan = (format, isInvalid) => [nanBits(format), isInvalid ? NV : 0];

/** A finite number's `value` is a fraction with a positive bottom. */
function decode(format, register) {
  const bits = (register & format.box) === format.box ? register : nanBits(format);
  const negative = (bits & format.sign) !== 0n;
  const unit = power(format.fractionBits);
  const [biased, fraction] = [Number((bits % format.sign) / unit), bits % unit];
  if (biased === 2 * format.bias + 1) {
    const isNan = fraction !== 0n;
    return { bits, negative, isInfinite: !isNan, isNan, signals: isNan && 2n * fraction < unit };
  }
  const whole = biased === 0 ? fraction : unit + fraction;
  const exponent = whole === 0n ? 0 : Math.max(biased, 1) - format.bias - format.fractionBits;
  const value = scaled([negative ? -whole : whole, 1n], exponent);
  return { bits, negative, value, isZero: whole === 0n, isSubnormal: biased === 0 && whole !== 0n };
}

function roundToInteger([top, bottom], mode) {
  const excess = ((top % bottom) + bottom) % bottom;
  const below = (top - excess) / bottom;
  if (excess === 0n) return { whole: below, isExact: true };
  const nearest = (tieGoesUp) => (2n * excess === bottom ? tieGoesUp : 2n * excess > bottom);
  const goesUp = { rne: nearest(below % 2n !== 0n), rmm: nearest(top > 0n), rtz: top < 0n, rdn: false, rup: true }[
    mode
  ];
  return { whole: goesUp ? below + 1n : below, isExact: false };
}

/** Gives the bits and the flags. */
function round(format, value, mode, zeroIsNegative = false) {
  const [top, bottom] = value;
  if (top === 0n) return [signed(format, zeroIsNegative, 0n), 0];
  const { fractionBits, bias } = format;
  const negative = top < 0n;
  const guess = bitLength(absolute(top)) - bitLength(bottom);
  const [size, one] = scaled([absolute(top), bottom], -guess);
  const exponent = size >= one ? guess : guess - 1;

  const unbounded = roundToInteger(scaled(value, fractionBits - exponent), mode).whole;
  const finalExponent = exponent + bitLength(absolute(unbounded)) - 1 - fractionBits;
  if (finalExponent > bias) {
    const staysFinite = mode === "rtz" || mode === (negative ? "rup" : "rdn");
    return [signed(format, negative, infinityBits(format) - BigInt(staysFinite)), OF | NX];
  }
  const bounded = Math.max(exponent, 1 - bias);
  const { whole, isExact } = roundToInteger(scaled(value, fractionBits - bounded), mode);
  const magnitude = BigInt(bounded + bias - 1) * power(fractionBits) + absolute(whole);
  return [signed(format, negative, magnitude), isExact ? 0 : finalExponent < 1 - bias ? UF | NX : NX];
}

const negated = (x) => ({ ...x, negative: !x.negative, value: x.value && [-x.value[0], x.value[1]] });

function product(x, y) {
  const negative = x.negative !== y.negative;
  if (x.isNan || y.isNan) return { isNan: true, signals: x.signals || y.signals };
  if (!x.isInfinite && !y.isInfinite) return { negative, value: [x.value[0] * y.value[0], x.value[1] * y.value[1]] };
  return x.isZero || y.isZero ? { isNan: true, signals: true } : { negative, isInfinite: true };
}

function sum(x, y, mode) {
  if (x.isNan || y.isNan) return { isNan: true, signals: x.signals || y.signals };
  if (x.isInfinite && y.isInfinite && x.negative !== y.negative) return { isNan: true, signals: true };
  if (x.isInfinite || y.isInfinite) return x.isInfinite ? x : y;
  const value = [x.value[0] * y.value[1] + y.value[0] * x.value[1], x.value[1] * y.value[1]];
  return { value, negative: x.negative === y.negative ? x.negative : mode === "rdn" };
}

function quotient(x, y) {
  if (y.isNan) return product(x, y);
  if (y.isZero) return { ...product(x, { negative: y.negative, isInfinite: true }), flags: x.value ? DZ : 0 };
  if (y.isInfinite) return product(x, { negative: y.negative, isZero: true, value: [0n, 1n] });
  return product(x, { negative: y.negative, value: [y.negative ? -y.value[1] : y.value[1], absolute(y.value[0])] });
}

function squareRoot(x) {
  if (x.isNan || x.isZero) return x;
  if (x.negative) return { isNan: true, signals: true };
  if (x.isInfinite) return x;
  const [top, bottom] = x.value;
  const square = top * bottom * power(160);
  let root = power(Math.ceil(bitLength(square) / 2));
  while (root * root > square) root = (root + square / root) / 2n;
  // An irrational root rounds as any fraction between the same two integers does.
  return { value: [2n * root + BigInt(root * root !== square), bottom * power(81)] };
}

function encode(format, x, mode) {
  if (x.isNan) return nan(format, x.signals);
  return x.isInfinite ? infinity(format, x.negative, x.flags) : round(format, x.value, mode, x.negative);
}

/** Negative, zero or positive. */
function compare(x, y) {
  const difference = sum(x, negated(y));
  if (difference.isNan) return 0n;
  return difference.isInfinite ? (difference.negative ? -1n : 1n) : difference.value[0];
}

function comparison(holds, isQuiet, x, y) {
  if (x.isNan || y.isNan) return [0n, !isQuiet || x.signals || y.signals ? NV : 0];
  return [BigInt(holds(compare(x, y))), 0];
}

function extreme(format, wantsLess, x, y) {
  const flags = x.signals || y.signals ? NV : 0;
  if (x.isNan || y.isNan) return [!x.isNan ? x.bits : !y.isNan ? y.bits : nanBits(format), flags];
  const firstIsLess = compare(x, y) === 0n ? x.negative : compare(x, y) < 0n;
  return [firstIsLess === wantsLess ? x.bits : y.bits, flags];
}

function classOf(x) {
  if (x.isNan) return x.signals ? 8 : 9;
  if (x.isInfinite) return x.negative ? 0 : 7;
  if (x.isZero) return x.negative ? 3 : 4;
  return x.isSubnormal ? (x.negative ? 2 : 5) : x.negative ? 1 : 6;
}

const INTEGER_TYPES = { w: [32, true], wu: [32, false], l: [64, true], lu: [64, false] };

function toInteger([bits, isSigned], x, mode) {
  const [least, most] = isSigned ? [-power(bits - 1), power(bits - 1) - 1n] : [0n, power(bits) - 1n];
  const result = (value, flags) => [BigInt.asUintN(64, BigInt.asIntN(bits, value)), flags];
  if (!x.value) return result(x.isInfinite && x.negative ? least : most, NV);
  const { whole, isExact } = roundToInteger(x.value, mode);
  if (whole < least || whole > most) return result(whole < least ? least : most, NV);
  return result(whole, isExact ? 0 : NX);
}

function conversion([, to, from], register, mode) {
  if (to in INTEGER_TYPES) return toInteger(INTEGER_TYPES[to], decode(FORMATS[from], register), mode);
  if (from in FORMATS) return encode(FORMATS[to], decode(FORMATS[from], register), mode);
  const [bits, isSigned] = INTEGER_TYPES[from];
  return round(FORMATS[to], [(isSigned ? BigInt.asIntN : BigInt.asUintN)(bits, register), 1n], mode);
}

const MOVES = {
  "fmv.x.w": (bits) => BigInt.asUintN(64, BigInt.asIntN(32, bits)),
  "fmv.w.x": (bits) => bits | SINGLE.box,
  "fmv.x.d": (bits) => bits,
  "fmv.d.x": (bits) => bits,
};

/** What the instruction writes to its destination, and the flags that it raises. */
export function evaluate(mnemonic, registers, mode) {
  const parts = mnemonic.split(".");
  if (mnemonic in MOVES) return [MOVES[mnemonic](registers[0]), 0];
  if (parts[0] === "fcvt") return conversion(parts, registers[0], mode);
  const format = FORMATS[parts[1]];
  const [x, y, z] = registers.map((register) => decode(format, register));
  const rounded = (result) => encode(format, result, mode);
  const withSign = (negative) => [signed(format, negative, x.bits % format.sign), 0];
  return {
    fadd: () => rounded(sum(x, y, mode)),
    fsub: () => rounded(sum(x, negated(y), mode)),
    fmul: () => rounded(product(x, y)),
    fdiv: () => rounded(quotient(x, y)),
    fsqrt: () => rounded(squareRoot(x)),
    fmadd: () => rounded(sum(product(x, y), z, mode)),
    fmsub: () => rounded(sum(product(x, y), negated(z), mode)),
    fnmsub: () => rounded(sum(negated(product(x, y)), z, mode)),
    fnmadd: () => rounded(sum(negated(product(x, y)), negated(z), mode)),
    fsgnj: () => withSign(y.negative),
    fsgnjn: () => withSign(!y.negative),
    fsgnjx: () => withSign(x.negative !== y.negative),
    fmin: () => extreme(format, true, x, y),
    fmax: () => extreme(format, false, x, y),
    feq: () => comparison((order) => order === 0n, true, x, y),
    flt: () => comparison((order) => order < 0n, false, x, y),
    fle: () => comparison((order) => order <= 0n, false, x, y),
    fclass: () => [power(classOf(x)), 0],
  }[parts[0]]();
}
