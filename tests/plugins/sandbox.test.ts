// What a script may reach, how its source may be saved, and how a prompt's session behaves.

import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { InputError } from "../../core/index.ts";
import { isIncomplete, openSession } from "../../plugins/index.ts";
import { scratch } from "../support/command.ts";
import { capture, closeDemo, demo, runOnDemo, withPlugins } from "../support/scripts.ts";

test("files stay within the granted folders, through .. and symlinks", async () => {
  const [secret, granted] = [scratch("granted-not/secret.js", "secret"), dirname(scratch("granted/in.txt", "in"))];
  symlinkSync(secret, `${granted}/file-link.js`);
  symlinkSync(dirname(secret), `${granted}/folder-link`);
  symlinkSync(`${dirname(secret)}/new`, `${granted}/dangling`);
  const ways = ["../granted-not/secret.js", "file-link.js", "folder-link/secret.js", "folder-link/new", "dangling"];
  const script = `
    const refused = (promise) => promise.then(() => "allowed", () => "refused");
    for (const way of args.slice(1)) {
      const path = args[0] + "/" + way;
      console.log(await refused(files.read(path)), await refused(files.write(path, "x")));
    }
    await import("./file-link.js").catch((error) => console.log(error.message.includes("outside")));
    await files.write(args[0] + "/out.txt", await files.read(args[0] + "/in.txt"));
    await files.append(args[0] + "/out.txt", Uint8Array.of(33));
    console.log(typeof process, typeof require, typeof fetch, typeof std);`;
  const settings = { args: [granted, ...ways], allowRead: [granted], allowWrite: [granted] };
  const stdout = `${"refused refused\n".repeat(ways.length)}true\nundefined undefined undefined undefined\n`;
  assert.equal(await runOnDemo(scratch("granted/files.js", script), settings), { status: 0, stdout, stderr: "" });
  assert.equal([readFileSync(secret, "utf8"), existsSync(`${dirname(secret)}/new`)], ["secret", false]);
  assert.is(readFileSync(`${granted}/out.txt`, "utf8"), "in!");
});

test("a file in some other encoding is refused by its line, and not read as something else", async () => {
  const path = scratch("latin/names.txt", Buffer.from("plain\ncaf\xe9\n", "latin1"));
  const script = scratch("latin/read.js", "await files.read(args[0]);");
  const { status, stderr } = await runOnDemo(script, { args: [path], allowRead: [dirname(path)] });
  assert.is(status, 1);
  assert.match(stderr, "line 2 is neither UTF-8 nor UTF-16");
});

test("UTF-16, a byte order mark, CRLF and spaces in paths work, and an error names the imported file's line", async () => {
  scratch(
    "my scripts/lib/one part.ts",
    '\ufeffexport enum E { A = 7 }\r\n\r\nexport const fail = (): bigint => symbols.address("kaloc");\r\n',
  );
  const main = '\ufeffimport { E, fail } from "./lib/one part.ts";\r\nconsole.log("é", E.A)\r\nfail()\r\n';
  const { status, stdout, stderr } = await runOnDemo(scratch("my scripts/main.ts", Buffer.from(main, "utf16le")));
  assert.equal([status, stdout], [1, "é 7\n"]);
  assert.match(stderr, /did you mean 'kalloc'\?\n +at fail \(.*one part\.ts:3\)[\s\S]*main\.ts:3/);
});

test("a script past the size limit is bad input, and an import past it is refused by name", async () => {
  const refusal = await runOnDemo(scratch("huge.js", " ".repeat((8 << 20) + 1))).catch((error) => error);
  assert.instance(refusal, InputError);
  assert.match(refusal.message, /huge\.js' is larger than 8 MiB/);
  const { status, stderr } = await runOnDemo(scratch("importer.js", 'import "./huge.js";'));
  assert.is(status, 1);
  assert.match(stderr, /huge\.js' is larger than 8 MiB/);
});

test("a script in a Windows code page is refused at its first such line, not misread", async () => {
  const script = scratch("legacy.js", Buffer.from('// plain\r\nconsole.log("café");\r\n', "latin1"));
  const { status, stdout, stderr } = await runOnDemo(script);
  assert.equal([status, stdout], [1, ""]);
  assert.match(stderr, /save the file as UTF-8\n +at .*legacy\.js:2/);
});

test("stepBack refuses a timeout, which it could not keep", async () => {
  const { stderr } = await runOnDemo(scratch("back.js", "await machine.stepBack(1, { timeout: 5 })"));
  assert.match(stderr, /no option 'timeout'; the options are hart\n/);
});

test("a callback sees the same fields however it is written", async () => {
  const script = `
    const seen = [];
    const whole = (event) => seen.push(event.role + event.to);
    const where = { role: "call", nth: 1 };
    on("jump", where, (e) => seen.push(e.role + e.to));
    on("jump", where, e => whole(e));
    on("jump", where, ({ role, to }) => seen.push(role + to));
    on("jump", where, ({ role, ...rest }) => seen.push(role + rest.to));
    on("jump", where, (e) => seen.push(e.role + e["to"]));
    on("jump", where, function () { whole(arguments[0]); });
    on("jump", where, whole.bind(null));
    await serial.expect("$ ");
    console.log(seen.length, new Set(seen).size, /^call\\d+$/.test(seen[0]));`;
  assert.equal(await runOnDemo(scratch("fields.js", script)), { status: 0, stdout: "7 1 true\n", stderr: "" });
});

test("a syntax error, and an await that nothing can settle, are explained", async () => {
  assert.match((await runOnDemo(scratch("syntax.ts", "\nlet x = ;"))).stderr, /^SyntaxError: .*\n +at .*syntax\.ts:2/);
  assert.match((await runOnDemo(scratch("stuck.js", "await new Promise(() => {})"))).stderr, /guest is not running/);
});

test("a plugin that fails is unloaded, while the guest and other plugins go on", async () => {
  const broken = scratch("broken.js", 'intercept("syscall", () => { throw new Error("oops"); });');
  const { guest, stderr } = await withPlugins([broken, "traps"], ["echo still here"]);
  assert.is(guest, "still here\n");
  assert.match(stderr, /plugin broken failed, and was unloaded: Error: oops\n +at .*broken\.js:1/);
  assert.match(stderr, /user-ecall +U +S/);
});

test("a session keeps its variables through redeclaration, errors and interruption", async () => {
  const session = openSession(await demo(), capture().streams);
  const evaluate = async (line) => (await session.evaluate(line)).value;
  await evaluate("const { a, b: [c] } = { a: 1n, b: [2] }; class K { n = 3 }; function f() { return a }");
  await evaluate("const a: bigint = await Promise.resolve(5n)");
  assert.match((await session.evaluate("missing")).error, /ReferenceError/);
  for (const line of ["for (;;) {}", "for (;;) await 0", 'for (;;) try { await serial.expect("never") } catch {}']) {
    assert.is((await session.evaluate(line, { signal: AbortSignal.timeout(200) })).interrupted, true);
  }
  assert.equal(await evaluate("{ f: f(), c, n: new K().n, bytes: Uint8Array.of(1) }"), {
    f: 5n,
    c: 2,
    n: 3,
    bytes: Uint8Array.of(1),
  });
  assert.ok((await session.propertyNames("harts[0].regs")).includes("a0"));
  await session.close();
  assert.equal(["f(", "if (a) {", "`a", "f()", "f())"].map(isIncomplete), [true, true, true, false, false]);
});

/** A session with two hooks on every instruction. The first hook hangs, once, after calling `onHang`. */
async function withHangingCallback(settings, onHang, work) {
  const extensions = [{ prelude: 'globalThis.hanging = () => host.call("hanging")', functions: { hanging: onHang } }];
  const { printed, streams } = capture();
  const session = openSession(await demo(), { ...streams, ...settings, extensions });
  try {
    await session.evaluate(`let [first, second] = [0, 0];
      on("insn", () => { if (++first === 1) for (hanging(); ; ); });
      on("insn", () => second++);`);
    await work(session, printed);
  } finally {
    await session.close();
  }
}

test("an interrupted callback keeps its hook, and other hooks miss nothing", () => {
  const ctrlC = new AbortController();
  return withHangingCallback(
    {},
    () => ctrlC.abort(),
    async (session) => {
      const { signal } = ctrlC;
      assert.is((await session.evaluate("await machine.step(3); await sleep(1e6)", { signal })).interrupted, true);
      const before = (await session.evaluate("[first, second, Number(harts[0].instret)]")).value;
      assert.is(before[1], before[2]);
      const after = await session.evaluate("await machine.step(2); [first, second]");
      assert.equal(after.value, [before[0] + 2, before[1] + 2]);
    },
  );
});

test("a callback past the time limit loses its hook, and other hooks miss nothing", () =>
  withHangingCallback(
    { callbackMilliseconds: 1000 },
    () => {},
    async (session, printed) => {
      const counts = await session.evaluate("await machine.step(3); await machine.step(2); [first, second]");
      assert.equal(counts.value, [1, 5]);
      assert.match(printed.stderr, /ran for more than 1 s/);
    },
  ));

test.after(closeDemo);
test.run();
