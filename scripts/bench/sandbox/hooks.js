// Times a guest command under one kind of hook, after a short run that gets the code translated.

const { hook, warmUp, line, expected, prompt, lingers } = JSON.parse(args[0]);

let seen = 0;
const see = () => {
  seen++;
};
const counted = (counter) => ({ events: () => counter.total(), off: () => counter.off() });
const observed = (handle) => ({ events: () => seen, off: () => handle.off() });

/** The smallest callback that looks at its event. */
let lastPc;
const trace = (event) => {
  seen++;
  lastPc = event.pc;
};

const HOOKS = {
  none: () => ({ events: () => 0 }),
  "count-insn": () => counted(count("insn")),
  "count-jump": () => counted(count("jump", { by: ["kind"] })),
  on: () => observed(on("jump", trace)),
  intercept: () => observed(intercept("insn", { at: "deposit" }, see)),
  cache() {
    const model = cache({ l1d: { size: "32K", ways: 8, line: 64 } });
    return { events: () => model.stats().l1d.accesses, off: () => model.off() };
  },
};

await serial.expect(new RegExp(prompt));
if (hook === "removed") {
  const attached = ["count-insn", "count-jump", "cache"].map((name) => HOOKS[name]());
  await serial.command(warmUp);
  for (const { events, off } of attached) {
    assert(events() > 0, "a hook saw nothing");
    off();
  }
}
const { events } = HOOKS[hook === "removed" ? "none" : hook]();
await serial.command(warmUp);

const [before, start] = [events(), Date.now()];
serial.send(`${line}\n`);
const output = await serial.expect(new RegExp(prompt));
const result = { events: events() - before, seconds: Math.max(1, Date.now() - start) / 1000 };
assert(output.includes(expected), `wanted ${expected} in ${output}`);
assert(hook !== "on" || typeof lastPc === "bigint", "the events had no pc");
console.log(JSON.stringify(result));
if (lingers) await machine.exited();
