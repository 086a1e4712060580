// Resolves the names in an expression and gives each node its type.

import { type Element, elementSize, type Field, SCALAR_BYTES } from "../memory/struct.ts";
import { BUILTINS, codeAddress } from "./builtins.ts";
import {
  binaryOperator,
  cast,
  conditional,
  convert,
  differsFromC,
  literal,
  splat,
  unaryOperator,
} from "./operators.ts";
import type { Scope } from "./scope.ts";
import { fail, type Place } from "./source.ts";
import type { Expression } from "./syntax.ts";
import { applyOp, isPure, type Node, retype } from "./tree.ts";
import { type IntType, intType, irType, typeName, UINT32, UINT64, type ValueType, VOID } from "./types.ts";
import { readLane, replaceLane } from "./vectors.ts";

type Of<Kind extends Expression["kind"]> = Extract<Expression, { kind: Kind }>;

function elementType(element: Element): ValueType {
  if (element.kind === "scalar") {
    return intType((SCALAR_BYTES[element.scalar] * 8) as IntType["bits"], element.scalar === "i32");
  }
  return { kind: "struct", name: element.kind === "pointer" ? element.to : element.struct.name };
}

const addressPlus = (address: Node, offset: Node, at: Place): Node =>
  applyOp("add", UINT32, retype(address, UINT32), convert(offset, UINT32, at));

/** One element of `field`, in the record at `address`. */
function fieldElement(address: Node, field: Field, at: Place): Node {
  const type = elementType(field.element);
  if (field.element.kind === "struct") return retype(addressPlus(address, literal(field.offset), at), type);
  const bytes = elementSize(field.element);
  return { kind: "memory", type, address, offset: field.offset, bytes, atomic: field.atomic === true };
}

function resolveField(member: Of<"member">, scope: Scope): { object: Node; field: Field } {
  const object = checkExpression(member.object, scope);
  if (object.type.kind !== "struct" || !member.at.source.trusted)
    fail(member.at, `${typeName(object.type)} has no fields`);
  const { fields } = scope.globals.struct(object.type.name);
  if (!Object.hasOwn(fields, member.name)) fail(member.at, `${object.type.name} has no field '${member.name}'`);
  return { object, field: fields[member.name] };
}

function checkMember(member: Of<"member">, scope: Scope): Node {
  const { object, field } = resolveField(member, scope);
  if (field.count !== undefined) fail(member.at, `'${member.name}' is an array, and needs an index`);
  const node = fieldElement(object, field, member.at);
  if (object.kind !== "env" || node.kind !== "memory" || node.atomic || node.bytes < 4) return node;
  scope.addEffects({ readsGlobals: true });
  return {
    kind: "global",
    type: node.type,
    slot: { name: member.name, type: irType(node.type), offset: field.offset },
  };
}

function checkIndex({ array, index, at }: Of<"index">, scope: Scope): Node {
  if (array.kind !== "member") {
    const vector = checkExpression(array, scope);
    if (vector.type.kind !== "vector") fail(at, `only a vector can be indexed, and this is ${typeName(vector.type)}`);
    const lane = readLane(vector, vector.type, convert(checkExpression(index, scope), UINT64, at));
    return convert(lane, vector.type.lane, at);
  }
  const { object, field } = resolveField(array, scope);
  if (field.count === undefined) fail(at, `'${array.name}' is not an array`);
  // The registers are an array to the runtime but globals to translated code, which must store them first.
  if (object.kind === "env") scope.addEffects({ readsGlobals: true });
  const position = convert(checkExpression(index, scope), UINT32, at);
  const offset = binaryOperator("*", position, literal(elementSize(field.element)), at);
  return fieldElement(addressPlus(object, offset, at), field, at);
}

function checkName({ name, at }: Of<"name">, scope: Scope): Node {
  const local = scope.find(name);
  if (local) return { kind: "local", type: local.type, local };
  return scope.globals.value(name, at) ?? scope.failOn(name, at, `'${name}' is not declared`);
}

/** `v[i] = x` assigns the whole of `v`. */
function checkLaneAssignment({ array, index, at }: Of<"index">, source: Node, scope: Scope): Node {
  const [vector, position] = [checkExpression(array, scope), checkExpression(index, scope)];
  if (vector.kind !== "local" || vector.type.kind !== "vector") fail(at, "this is not a lane of a vector variable");
  const readsVector = (node: Node): boolean =>
    node.kind === "local" ? node.local === vector.local : "args" in node && node.args.some(readsVector);
  if (!isPure(position) || readsVector(position))
    fail(index.at, "this index must be a plain value; put it in a variable first");
  const { type } = vector;
  scope.noteAssignment(vector.local);
  const value = replaceLane(
    vector,
    type,
    convert(position, UINT64, at),
    splat(convert(source, type.lane, at), type, at),
  );
  const assigned: Node = { kind: "assign", type, target: vector, args: [value] };
  return convert(readLane(assigned, type, convert(position, UINT64, at)), type.lane, at);
}

function checkAssignment({ target: written, value, at }: Of<"assign">, scope: Scope): Node {
  const source = checkExpression(value, scope);
  if (written.kind === "index" && written.array.kind !== "member") return checkLaneAssignment(written, source, scope);
  if (written.kind === "name" && written.name === "PC" && scope.instruction) {
    const address = codeAddress(source, at, scope);
    scope.instruction.noteJump(address, scope.isConditional);
    return { kind: "jump", type: VOID, args: [address] };
  }
  const target = written.kind === "name" ? checkName(written, scope) : checkExpression(written, scope);
  if (target.kind === "local") {
    if (target.local.readOnly) fail(written.at, `'${target.local.name}' cannot be assigned: ${target.local.readOnly}`);
    scope.noteAssignment(target.local);
  } else if (target.kind === "global") scope.addEffects({ writesGlobals: true });
  else if (target.kind === "memory") scope.addEffects({ sideEffects: true });
  else fail(written.at, "this cannot be assigned");
  return { kind: "assign", type: target.type, target, args: [convert(source, target.type, at)] };
}

function checkCall({ name, args: written, at }: Of<"call">, scope: Scope): Node {
  const args = written.map((arg) => checkExpression(arg, scope));
  const requireArity = (arity: number): void => {
    if (args.length !== arity)
      fail(at, `'${name}' takes ${arity} argument${arity === 1 ? "" : "s"}, not ${args.length}`);
  };
  const declared = scope.globals.function(name, at);
  const builtin = BUILTINS.get(name);
  if (!declared && builtin && (at.source.trusted || !builtin.trustedOnly)) {
    requireArity(builtin.arity);
    return builtin.check(args, at, scope);
  }
  const callee = declared ?? fail(at, `no function '${name}' is declared before this`);
  scope.grow(callee.bulk);
  requireArity(callee.params.length);
  scope.addEffects(callee.helper);
  const converted = args.map((arg, index) => convert(arg, callee.params[index].type, written[index].at));
  return { kind: "call", type: callee.result, callee, args: converted };
}

const SIGNED_OPERATORS = new Set(["<", "<=", ">", ">=", "/", "%"]);

function checkBinary({ operator, left, right, at }: Of<"binary">, scope: Scope): Node {
  const a = checkExpression(left, scope);
  const shortCircuits = operator === "&&" || operator === "||";
  const b = shortCircuits ? scope.conditionally(() => checkExpression(right, scope)) : checkExpression(right, scope);
  if (SIGNED_OPERATORS.has(operator) && differsFromC(a, b)) {
    const types = `${typeName(a.type)} and ${typeName(b.type)}`;
    scope.warn(at, `'${operator}' on ${types} is signed here, but unsigned in C; cast one side to say which you mean`);
  }
  return binaryOperator(operator, a, b, at);
}

export function checkExpression(expression: Expression, scope: Scope): Node {
  scope.enter();
  return scope.leave(checkNode(expression, scope));
}

function checkNode(expression: Expression, scope: Scope): Node {
  const { at } = expression;
  const check = (inner: Expression): Node => checkExpression(inner, scope);
  const checkMaybeRun = (inner: Expression): Node => scope.conditionally(() => check(inner));
  switch (expression.kind) {
    case "number":
      return { kind: "const", type: expression.type, value: expression.value };
    case "name": {
      const node = checkName(expression, scope);
      if (node.kind === "local" && node.local.unreadable && !scope.excused.has(expression.name)) {
        fail(at, `'${expression.name}' is an output; list it as 'in ${expression.name}' to read it`);
      }
      return node;
    }
    case "unary":
      return unaryOperator(expression.operator, check(expression.operand), at);
    case "binary":
      return checkBinary(expression, scope);
    case "conditional":
      return conditional(check(expression.test), checkMaybeRun(expression.yes), checkMaybeRun(expression.no), at);
    case "cast":
      return cast(check(expression.operand), expression.type, at);
    case "assign":
      return checkAssignment(expression, scope);
    case "call":
      return checkCall(expression, scope);
    case "member":
      return checkMember(expression, scope);
    case "index":
      return checkIndex(expression, scope);
  }
}
