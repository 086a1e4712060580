// Runs each of some commands on a cold data cache, and compares their misses in user mode.
//   hartscope run scripts/compare-cache.ts [OPTIONS] [-- COMMAND COMMAND …]

const commands = args.length > 0 ? args : ["rows", "columns"];

await serial.expect("$ ");

const rows = [];
for (const command of commands) {
  const model = cache({ l1d: { size: "32K", ways: 8, line: 64 }, where: { priv: "U" } });
  await serial.command(command);
  model.off();
  const { accesses, misses, missRate } = model.stats().l1d;
  const worst = model.top(1)[0]?.function;
  rows.push({ command, accesses, misses, "miss rate": `${(100 * missRate).toFixed(1)}%`, worst });
}
console.table(rows);
