// Inside the sandbox: `console`, `assert`, `args`, `options` and `definePlugin`.

import type { ApiFacts } from "../sandbox/protocol.ts";
import type { Host } from "./host.ts";

export function installBasics(host: Host, facts: ApiFacts): void {
  const FLUSH_CHARACTERS = 1 << 15;
  let stream = "stdout";
  let unwritten = "";

  function flush(): void {
    const text = unwritten;
    unwritten = "";
    if (text) host.call("print", stream, text);
  }

  function write(to: string, text: string): void {
    if (to !== stream) flush();
    stream = to;
    unwritten += text;
    if (unwritten.length > FLUSH_CHARACTERS) flush();
  }

  /** Traces print a great deal, so plain values are formatted without asking the host. */
  function format(values: unknown[]): string {
    let line = "";
    for (let index = 0; index < values.length; index++) {
      const value = values[index];
      const type = typeof value;
      if (index > 0) line += " ";
      if (type === "string" && (index > 0 || values.length === 1 || !(value as string).includes("%"))) line += value;
      else if (type === "number" || type === "boolean") line += value;
      else if (typeof value === "bigint" && value >= 0n) line += `0x${value.toString(16)}`;
      else return host.call("format", ...values);
    }
    return line;
  }

  const printer =
    (to: string) =>
    (...values: unknown[]): void =>
      write(to, `${format(values)}\n`);

  function fail(message: unknown, otherwise: () => string): never {
    throw Object.assign(new Error(message === undefined ? otherwise() : String(message)), { name: "AssertionError" });
  }
  const show = (value: unknown): string => host.call("show", value);
  const ok = (condition: unknown, message?: unknown): void => {
    if (!condition) fail(message, () => "the assertion failed");
  };
  const assert = Object.assign(ok, {
    equal(actual: unknown, expected: unknown, message?: unknown): void {
      if (!host.call<boolean>("isEqual", actual, expected))
        fail(message, () => `expected ${show(expected)}, got ${show(actual)}`);
    },
    match(text: unknown, pattern: string | RegExp, message?: unknown): void {
      const matches = typeof pattern === "string" ? String(text).includes(pattern) : String(text).search(pattern) >= 0;
      if (!matches) fail(message, () => `expected ${show(pattern)} in ${show(text)}`);
    },
  });

  host.entries.flush = flush;
  host.define({
    console: {
      log: printer("stdout"),
      info: printer("stdout"),
      debug: printer("stdout"),
      warn: printer("stderr"),
      error: printer("stderr"),
      table: (rows: unknown, columns: unknown) => write("stdout", `${host.call("table", rows, columns)}\n`),
    },
    assert,
    args: facts.args,
    options: facts.options,
    definePlugin: (declaration: unknown) => host.call("definePlugin", declaration),
  });
}
