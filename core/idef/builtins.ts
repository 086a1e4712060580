// Functions that the compiler itself provides: single ops, guest memory, and, for trusted text, host atomics.

import { BSWAP_SIGN_EXTENDS, RMW_OPERATIONS } from "../ir/memop.ts";
import type { OpName } from "../ir/ops.ts";
import {
  cast,
  convert,
  floatTypeOf,
  integerType,
  literal,
  meetingType,
  splat,
  toBool,
  vectorTypeOf,
} from "./operators.ts";
import type { Scope } from "./scope.ts";
import { fail, type Place } from "./source.ts";
import { applyOp, type GuestAccess, type Node, retype, type Update } from "./tree.ts";
import { BOOL, DOUBLE, FLOAT, type FloatType, INT64, intType, LITERAL, promote, UINT64, VOID } from "./types.ts";
import { joinHalves, lanewise } from "./vectors.ts";

interface Builtin {
  readonly arity: number;
  readonly trustedOnly?: boolean;
  readonly check: (args: readonly Node[], at: Place, scope: Scope) => Node;
}

/** An op in the type of its first argument. `withWidth` adds the width as a last input. */
function bitOperation(name: OpName, arity: number, withWidth = false): Builtin {
  return {
    arity,
    check: (args, at) => {
      const type = promote(integerType(args[0], at));
      const inputs = withWidth ? [...args, literal(type.bits)] : args;
      return applyOp(name, type, ...inputs.map((input) => convert(input, type, at)));
    },
  };
}

/** The ops of a built-in for signed and for unsigned values of each kind that it takes. */
interface Family {
  readonly scalar?: readonly [signed: OpName, unsigned: OpName];
  readonly vector?: readonly [signed: OpName, unsigned: OpName];
  readonly float?: OpName;
}

/** One op, in the type in which its arguments meet. */
function family(arity: 1 | 2, ops: Family): Builtin {
  return {
    arity,
    check(args, at) {
      const [a, b = a] = args;
      const [vector, float] = [vectorTypeOf(a, b), floatTypeOf(a, b)];
      if (vector && ops.vector) {
        return lanewise(ops.vector[vector.lane.signed ? 0 : 1], vector, ...args.map((arg) => splat(arg, vector, at)));
      }
      if (float && ops.float) return applyOp(ops.float, float, ...args.map((arg) => convert(arg, float, at)));
      if (!ops.scalar) fail(at, "this needs a vector");
      const type = meetingType(a, b, at);
      return applyOp(ops.scalar[type.signed ? 0 : 1], type, ...args.map((arg) => convert(arg, type, at)));
    },
  };
}

const signedAbs = family(1, { scalar: ["abs", "abs"], vector: ["abs_vec", "abs_vec"], float: "fabs" });

function rotation(scalar: OpName, vector: OpName): Builtin {
  const [ofScalar, ofVector] = [bitOperation(scalar, 2), family(2, { vector: [vector, vector] })];
  return {
    arity: 2,
    check: (args, ...rest) => (args[0].type.kind === "vector" ? ofVector : ofScalar).check(args, ...rest),
  };
}

/** Gives its argument's own type, even a narrow one. */
const byteSwap: Builtin = {
  arity: 1,
  check([a], at) {
    const type = integerType(a, at);
    if (type.bits < 16) return a;
    const params = [type.signed ? BSWAP_SIGN_EXTENDS : 0];
    return { kind: "op", name: `bswap${type.bits as 16 | 32 | 64}`, type, params, args: [convert(a, type, at)] };
  },
};

const floatType = ({ type }: Node): FloatType => (type.kind === "float" ? type : DOUBLE);

function floatOperation(name: OpName): Builtin {
  return { arity: 1, check: ([a], at) => applyOp(name, floatType(a), convert(a, floatType(a), at)) };
}

function fromBits(type: FloatType): Builtin {
  return { arity: 1, check: ([a], at) => retype(convert(a, intType(type.bits, false), at), type) };
}

/** The only way to see a NaN's bits, and so the only place where hosts and tiers have to be made to agree on them. */
function toBits(settlesNan: boolean): Builtin {
  return {
    arity: 1,
    trustedOnly: !settlesNan,
    check: ([a], at) => {
      if (a.type.kind !== "float") fail(at, "this needs a float or a double");
      return retype(settlesNan ? applyOp("fcanon", a.type, a) : a, intType(a.type.bits, false));
    },
  };
}

function guestAccess(access: GuestAccess, bits: 8 | 16 | 32 | 64, arity: number): Builtin {
  const type = intType(bits, false);
  return {
    arity,
    check: ([address, ...values], at, scope) => {
      scope.addEffects({ unwinds: true, writesGlobals: true });
      const virtual = convert(convert(address, scope.globals.addressType, at), UINT64, at);
      // A store cuts its value anyway, so narrowing it first would be wasted.
      const valueType = access === "store" ? promote(type) : type;
      const args = [virtual, ...values.map((value) => convert(value, valueType, at))];
      return { kind: "guestAccess", type: access === "store" ? VOID : type, access, bytes: bits / 8, args };
    },
  };
}

function hostUpdate(update: Update, arity: number): Builtin {
  return {
    arity,
    trustedOnly: true,
    check: ([target, ...values], at, scope) => {
      if (target.kind !== "memory") fail(at, "the first argument must be a field in shared memory");
      scope.addEffects({ sideEffects: true });
      const args = values.map((value) => convert(value, target.type, at));
      return { kind: "hostUpdate", type: target.type, update, target, args };
    },
  };
}

/** Instructions are whole halfwords, so a user's jump has its lowest bit cleared. */
export function codeAddress(address: Node, at: Place, { globals: { addressType } }: Scope): Node {
  const converted = convert(address, addressType, at);
  return at.source.trusted ? converted : applyOp("and", addressType, converted, convert(literal(-2), addressType, at));
}

function fence(storeLoad: boolean): Builtin {
  return {
    arity: 0,
    check: (_args, _at, scope) => {
      scope.addEffects({ sideEffects: true });
      return { kind: "fence", type: VOID, storeLoad };
    },
  };
}

function makeBuiltins(): Map<string, Builtin> {
  const builtins = new Map<string, Builtin>(
    Object.entries({
      clz: bitOperation("clz", 1, true),
      ctz: bitOperation("ctz", 1, true),
      popcount: bitOperation("ctpop", 1),
      rotl: rotation("rotl", "rotlv_vec"),
      rotr: rotation("rotr", "rotrv_vec"),
      bswap: byteSwap,
      mulHigh: family(2, { scalar: ["mulsh", "muluh"] }),
      min: family(2, { scalar: ["smin", "umin"], vector: ["smin_vec", "umin_vec"], float: "fmin" }),
      max: family(2, { scalar: ["smax", "umax"], vector: ["smax_vec", "umax_vec"], float: "fmax" }),
      abs: {
        arity: 1,
        check([a], at, scope) {
          const lane = a.type.kind === "vector" ? a.type.lane : a.type;
          if (lane.kind === "int" && !lane.signed) return a;
          const signed = a.type === LITERAL ? convert(a, INT64, at) : a;
          return signedAbs.check([signed], at, scope);
        },
      },
      addSat: family(2, { vector: ["ssadd_vec", "usadd_vec"] }),
      subSat: family(2, { vector: ["sssub_vec", "ussub_vec"] }),
      join: { arity: 2, check: ([low, high], at) => joinHalves(cast(low, UINT64, at), cast(high, UINT64, at)) },
      sqrt: floatOperation("fsqrt"),
      floor: floatOperation("ffloor"),
      ceil: floatOperation("fceil"),
      trunc: floatOperation("ftrunc"),
      nearest: floatOperation("fnearest"),
      fusedMultiplyAdd: {
        arity: 3,
        trustedOnly: true,
        check: (args, at) =>
          applyOp("fmadd", floatType(args[0]), ...args.map((arg) => convert(arg, floatType(args[0]), at))),
      },
      // It lets the tiers differ, so it is only for choosing between two ways to the same result.
      isConstant: { arity: 1, trustedOnly: true, check: (args) => ({ kind: "isConstant", type: BOOL, args }) },
      asFloat: fromBits(FLOAT),
      asDouble: fromBits(DOUBLE),
      bitsOf: toBits(true),
      bitsOfNumber: toBits(false),
      unlikely: { arity: 1, check: ([test], at) => ({ kind: "unlikely", type: BOOL, args: [toBool(test, at)] }) },
      fullBarrier: fence(true),
      barrier: fence(false),
      leave: {
        arity: 1,
        check: ([address], at, scope) => {
          if (!scope.instruction) fail(at, "only an instruction can leave");
          return { kind: "leave", type: VOID, args: [codeAddress(address, at, scope)] };
        },
      },
      unwind: {
        arity: 0,
        trustedOnly: true,
        check: (_args, _at, scope) => {
          scope.addEffects({ unwinds: true });
          return { kind: "unwind", type: VOID };
        },
      },
      atomicCas: hostUpdate("cmpxchg", 3),
    } satisfies Record<string, Builtin>),
  );
  for (const bits of [8, 16, 32, 64] as const) {
    builtins.set(`load${bits}`, guestAccess("load", bits, 1)).set(`store${bits}`, guestAccess("store", bits, 2));
  }
  for (const bits of [32, 64] as const) builtins.set(`cas${bits}`, guestAccess("cmpxchg", bits, 3));
  for (const operation of RMW_OPERATIONS) {
    const name = operation === "xchg" ? "Swap" : operation[0].toUpperCase() + operation.slice(1);
    builtins.set(`atomic${name}`, hostUpdate(operation, 2));
    for (const bits of [32, 64] as const) builtins.set(`amo${name}${bits}`, guestAccess(operation, bits, 2));
  }
  return builtins;
}

export const BUILTINS: ReadonlyMap<string, Builtin> = makeBuiltins();
