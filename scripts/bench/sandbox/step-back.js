// Runs a guest for a while in deterministic mode, and times single steps back from several places.

const { line, stride, places, prompt } = JSON.parse(args[0]);

await serial.expect(new RegExp(prompt));
serial.send(`${line}\n`);
const milliseconds = [];
for (let place = 0; place < places; place++) {
  await machine.step(stride);
  const [hart] = harts;
  const state = () => [hart.pc, hart.instret, hart.regs.sp, hart.regs.a0].join();
  const earlier = state();
  await machine.step(1);
  const start = Date.now();
  await machine.stepBack(1);
  milliseconds.push(Date.now() - start);
  assert(state() === earlier, `a step back gave ${state()}, not ${earlier}`);
}
console.log(JSON.stringify({ milliseconds }));
