// Turns a user's TypeScript or JavaScript into what QuickJS runs. Every line keeps its number.

import { createRequire } from "node:module";
import type { AnyNode, Pattern, Program } from "acorn";

// Both take a while to load, and many runs need only one of them, or neither.
const load = createRequire(import.meta.url);
const acorn = (): typeof import("acorn") => load("acorn");
const sucrase = (): typeof import("sucrase") => load("sucrase");

export class SourceError extends SyntaxError {
  readonly line: number;
  readonly position: number;

  constructor(error: unknown) {
    const { message, loc, pos } = error as { message: string; loc?: { line: number }; pos?: number };
    super(message.replace(/ \(\d+:\d+\)$/, ""));
    this.line = loc?.line ?? 1;
    this.position = pos ?? 0;
  }
}

function stripTypes(text: string): string {
  try {
    return sucrase().transform(text, { transforms: ["typescript"], disableESTransforms: true }).code;
  } catch (error) {
    throw new SourceError(error);
  }
}

function parse(code: string, sourceType: "module" | "script"): Program {
  try {
    return acorn().parse(code, { ecmaVersion: "latest", sourceType, allowAwaitOutsideFunction: true });
  } catch (error) {
    throw new SourceError(error);
  }
}

export function parseModule(text: string, isTypeScript: boolean): { code: string; program: Program } {
  const plain = text.replace(/\r\n?/g, "\n").replace(/^#!/, "//");
  const code = isTypeScript ? stripTypes(plain) : plain;
  return { code, program: parse(code, "module") };
}

const isNode = (value: unknown): value is AnyNode => typeof value === "object" && value !== null && "type" in value;

/** Visits a node before those inside it, and leaves them out when `visitor` gives false. */
export function visit(node: AnyNode, visitor: (node: AnyNode, parent?: AnyNode) => unknown, parent?: AnyNode): void {
  if (visitor(node, parent) === false) return;
  for (const child of Object.values(node).flat()) if (isNode(child)) visit(child, visitor, node);
}

class Edits {
  private readonly list: { start: number; end: number; text: string }[] = [];

  replace(start: number, end: number, text: string): void {
    this.list.push({ start, end, text });
  }

  insert(at: number, text: string): void {
    this.replace(at, at, text);
  }

  apply(code: string): string {
    let [result, done] = ["", 0];
    for (const { start, end, text } of this.list.sort((a, b) => a.start - b.start || a.end - b.end)) {
      result += code.slice(done, start) + text;
      done = end;
    }
    return result + code.slice(done);
  }
}

/** QuickJS tells nobody of a rejection that nothing handles, so each call whose result is dropped is checked. */
function adoptDroppedPromises(program: Program, edits: Edits, except?: AnyNode): void {
  visit(program, (node) => {
    if (node.type !== "ExpressionStatement" || node === except) return;
    const { expression } = node;
    const isConstruction = expression.type === "NewExpression";
    if (!isConstruction && (expression.type !== "CallExpression" || expression.callee.type === "Super")) return;
    edits.insert(expression.start, "void((__value=");
    edits.insert(expression.end, ")?.then&&__adopt(__value))");
  });
}

export function compileModule(text: string, isTypeScript: boolean): string {
  const { code, program } = parseModule(text, isTypeScript);
  const edits = new Edits();
  adoptDroppedPromises(program, edits);
  return edits.apply(code);
}

function boundNames(pattern: Pattern | null): string[] {
  if (pattern?.type === "Identifier") return [pattern.name];
  if (pattern?.type === "ArrayPattern") return pattern.elements.flatMap(boundNames);
  if (pattern?.type === "AssignmentPattern") return boundNames(pattern.left);
  if (pattern?.type === "RestElement") return boundNames(pattern.argument);
  if (pattern?.type !== "ObjectPattern") return [];
  return pattern.properties.flatMap((each) => boundNames(each.type === "Property" ? each.value : each));
}

function parseLine(text: string): { code: string; program: Program } {
  // At a prompt, braces round the whole line are more likely an object than a block.
  const readings = /^\s*\{[\s\S]*\}\s*$/.test(text) ? [`(${text})`, text] : [text];
  for (const code of readings) {
    try {
      return { code, program: parse(code, "script") };
    } catch {
      // It may be TypeScript.
    }
  }
  const code = stripTypes(text);
  return { code, program: parse(code, "script") };
}

/**
 * Gives a script whose value is an async function that runs the line and returns its last expression.
 * Top-level declarations become assignments to globals, so they last, and can be declared again.
 */
export function compileLine(text: string): string {
  const { code, program } = parseLine(text);
  const edits = new Edits();
  const names: string[] = [];
  const last = program.body.at(-1);
  let hoisted = "";
  adoptDroppedPromises(program, edits, last);
  for (const node of program.body) {
    if (node.type === "VariableDeclaration") {
      edits.replace(node.start, node.start + node.kind.length, ";void(");
      for (const { id, init } of node.declarations) {
        names.push(...boundNames(id));
        if (!init && node.kind !== "var") edits.insert(id.end, "=undefined");
      }
      edits.insert(node.declarations[node.declarations.length - 1].end, ");");
    } else if (node.type === "ClassDeclaration") {
      names.push(node.id.name);
      edits.insert(node.start, `;${node.id.name}=`);
      edits.insert(node.end, ";");
    } else if (node.type === "FunctionDeclaration") {
      hoisted += `globalThis.${node.id.name}=${node.id.name};`;
    } else if (node.type === "ExpressionStatement" && node === last) {
      edits.insert(node.start, ";return ");
    }
  }
  return `${names.length > 0 ? `var ${names.join(",")};` : ""}(async()=>{${hoisted}${edits.apply(code)}\n})`;
}

/** Whether the text is the start of something that another line could finish. */
export function isIncomplete(text: string): boolean {
  try {
    parseLine(text);
    return false;
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    return error.position >= text.trimEnd().length || /^Unterminated (template|comment)/.test(error.message);
  }
}
