// Makes the nth allocation during a command fail, and shows how the guest copes.
//   hartscope run scripts/fail-allocation.ts [OPTIONS] [-- N COMMAND ALLOCATOR]

const [nth = "10", command = "grow", allocator = "kalloc"] = args;

await serial.expect("$ ");

// Returning at once, with no result, keeps the allocator from losing the page that it would have given.
let hasFailed = false;
intercept("insn", { at: allocator, nth: Number(nth) }, ({ hart }) => {
  const callers = hart.backtrace().map(({ name }) => name);
  console.log(`Failing allocation ${nth}: ${callers.join(" <- ")}`);
  hart.regs.a0 = 0n;
  hart.pc = hart.regs.ra;
  hasFailed = true;
});

console.log((await serial.command(command, { timeout: 60_000 })).trimEnd());
assert(hasFailed, `'${command}' called ${allocator} fewer than ${nth} times`);
assert.match(await serial.command("echo alive", { timeout: 60_000 }), "alive");
console.log("The guest survived.");
