// Functions that the compiler itself provides: single ops, guest memory, and, for trusted text, host atomics.

import { RMW_OPERATIONS } from "../ir/memop.ts";
import type { OpName } from "../ir/ops.ts";
import {
  binaryOperator,
  conditional,
  convert,
  integerType,
  literal,
  meetingType,
  toBool,
  unaryOperator,
} from "./operators.ts";
import type { Scope } from "./scope.ts";
import { fail, type Place } from "./source.ts";
import { applyOp, type GuestAccess, isPure, type Node, retype, type Update } from "./tree.ts";
import { BOOL, DOUBLE, FLOAT, type FloatType, intType, promote, UINT64, VOID } from "./types.ts";

export interface Builtin {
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

/** A choice between arguments, each of which is evaluated twice. */
function choice(arity: number, choose: (args: readonly Node[], at: Place) => Node): Builtin {
  return {
    arity,
    check: (args, at) => {
      if (!args.every(isPure)) fail(at, "this needs plain values; put calls and assignments in a variable first");
      return choose(args, at);
    },
  };
}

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

const integerAbs = choice(1, ([a], at) =>
  conditional(binaryOperator("<", a, literal(0), at), unaryOperator("-", a, at), a, at),
);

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
      rotl: bitOperation("rotl", 2),
      rotr: bitOperation("rotr", 2),
      mulHigh: {
        arity: 2,
        check: ([a, b], at) => {
          const type = meetingType(a, b, at);
          return applyOp(type.signed ? "mulsh" : "muluh", type, convert(a, type, at), convert(b, type, at));
        },
      },
      min: choice(2, ([a, b], at) => conditional(binaryOperator("<", a, b, at), a, b, at)),
      max: choice(2, ([a, b], at) => conditional(binaryOperator(">", a, b, at), a, b, at)),
      abs: {
        arity: 1,
        check: (args, at, scope) =>
          (args[0].type.kind === "float" ? floatOperation("fabs") : integerAbs).check(args, at, scope),
      },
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
          return { kind: "leave", type: VOID, args: [convert(address, scope.globals.addressType, at)] };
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
