import { once } from "node:events";
import { constants, openSync, readFileSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { connect, createServer } from "node:net";
import { ReadStream } from "node:tty";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { RUNTIMES, runCommand, scratch, startCommand } from "../../support/command.ts";
import { GREETER } from "../guests.ts";

/** Reads a stream until `last` has come. */
async function readUntil(stream, last) {
  let text = "";
  for await (const chunk of stream.iterator({ destroyOnReturn: false })) {
    text += chunk;
    if (text.includes(last)) break;
  }
  return text;
}

test("file: takes the console, and stdout stays empty", async () => {
  const log = scratch("with, comma.log", "an older and longer log");
  const { status, stdout } = await runCommand([...GREETER, "-display", "none", "-serial", `file:${log}`]);
  assert.equal([status, stdout, readFileSync(log, "utf8")], [3, "", "hé\n"]);
});

test("file: is left as it was when the machine cannot start", async () => {
  const log = scratch("kept.log", "kept");
  assert.is((await runCommand(["-kernel", "missing", "-nographic", "-serial", `file:${log}`])).status, 2);
  assert.is(readFileSync(log, "utf8"), "kept");
});

test("null discards the console", async () => {
  const { status, stdout } = await runCommand([...GREETER, "-nographic", "-serial", "null"]);
  assert.equal([status, stdout], [3, ""]);
});

test("stdio has no escapes: Ctrl-A x goes to the guest", async () => {
  const { status } = await runCommand(["-serial", "stdio"], { input: "\x01x\npoweroff 4\n" });
  assert.is(status, 4);
});

test("a tcp: server waits for its first client, and then serves the next", async () => {
  const emulator = startCommand(["-nographic", "-serial", "tcp::0,server=on"]);
  const [, port] = await emulator.expect(/waits for a client on 127\.0\.0\.1:(\d+)\n/, "stderr");
  const first = connect(Number(port), "127.0.0.1").end("echo one\n");
  assert.match(await readUntil(first, "\none\n"), /^hartscope demo OS/);
  const second = connect(Number(port), "127.0.0.1").end("echo two\npoweroff 9\n");
  assert.match(await readUntil(second, "\ntwo\n"), "\ntwo\n");
  assert.is((await emulator.finished).status, 9);
  for (const socket of [first, second]) socket.destroy();
});

test("a tcp: client connects, and its last output arrives", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const finished = runCommand([...GREETER, "-nographic", "-serial", `tcp:127.0.0.1:${server.address().port}`]);
  const [socket] = await once(server, "connection");
  assert.is(Buffer.concat(await socket.toArray()).toString(), "hé\n");
  assert.is((await finished).status, 3);
  server.close();
});

function hasPty() {
  try {
    return Boolean(createRequire(import.meta.url)("node-pty").native);
  } catch {
    return false;
  }
}

for (const runtime of Object.keys(RUNTIMES)) {
  (hasPty() ? test : test.skip)(
    `${runtime}: pty is a raw terminal, which goes when the emulator is killed`,
    async () => {
      const emulator = startCommand(["-nographic", "-serial", "pty"], { runtime });
      const [, path] = await emulator.expect(/^char device redirected to (\S+) \(label serial0\)\n/);
      const terminal = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
      writeSync(terminal, "echo through\n");
      const reader = new ReadStream(terminal).on("error", () => {});
      assert.match(await readUntil(reader, "\nthrough\n"), /^hartscope demo OS[^\r]*\$ echo through\nthrough\n/);
      const closed = once(reader.resume(), "close").catch(() => {});
      emulator.child.kill("SIGKILL");
      await closed;
    },
  );
}

test.run();
