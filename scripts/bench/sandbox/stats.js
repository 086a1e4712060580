// Gives the engine's counters from just before a guest command's work and from just after it.

const { line, begins, ends, prompt } = JSON.parse(args[0]);

await serial.expect(new RegExp(prompt));
serial.send(`${line}\n`);
await serial.expect(begins);
const before = machine.stats();
const output = await serial.expect(new RegExp(`${ends}|\\n${prompt}`));
const after = machine.stats();
assert(output.includes(ends), `wanted ${ends} in ${output}`);
console.log(JSON.stringify({ before, after }));
