import { test } from "uvu";
import * as assert from "uvu/assert";
import { RUNTIMES } from "../../support/command.ts";
import { connectGdb, startDebugged } from "../../support/gdb-client.ts";

// Course graders type ahead over pipes, send one packet, acknowledge nothing, and end with SIGTERM.
for (const runtime of Object.keys(RUNTIMES)) {
  test(`${runtime}: a grader can start the guest, read its output and end it`, async () => {
    const emulator = await startDebugged(["-machine", "virt", "-m", "128M", "-smp", "2", "-nographic"], { runtime });
    emulator.send("echo graded\n");
    const gdb = await connectGdb(emulator.port);
    assert.is(emulator.stdout, "");
    gdb.write("$c#63");
    await emulator.expect("\ngraded\n$ ");
    emulator.child.kill("SIGTERM");
    assert.is((await emulator.finished).status, 143);
    await gdb.close();
  });
}

test("the guest runs on when the client hangs up straight after continuing", async () => {
  const emulator = await startDebugged(["-nographic"]);
  const gdb = await connectGdb(emulator.port);
  gdb.write("$c#63");
  await gdb.close();
  emulator.send("poweroff 5\n");
  assert.is((await emulator.finished).status, 5);
});

test("detaching removes the breakpoints and lets the guest run", async () => {
  const emulator = await startDebugged(["-nographic"]);
  const gdb = await connectGdb(emulator.port);
  assert.equal([await gdb.ask("Z0,80000000,4"), await gdb.ask("D")], ["OK", "OK"]);
  emulator.send("poweroff 6\n");
  assert.is((await emulator.finished).status, 6);
  await gdb.close();
});

test.run();
