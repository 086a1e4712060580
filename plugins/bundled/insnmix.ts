// Which instructions the guest runs, by name.

const { top, where } = definePlugin({
  summary: "the mix of instructions",
  filtered: true,
  options: { top: { default: 25, help: "how many instructions to list" } },
});

const words = count("insn", { where, by: ["word"] });

onExit(() => {
  const mix = new Map<string, number>();
  let [total, compressed] = [0, 0];
  for (const { word, count } of words.top()) {
    const name = disassemble(word)?.split(" ")[0] ?? "(unknown)";
    mix.set(name, (mix.get(name) ?? 0) + count);
    total += count;
    if ((word & 3) !== 3) compressed += count;
  }
  const share = (part: number): string => `${((100 * part) / Math.max(1, total)).toFixed(1)}%`;
  console.log(`${total} instructions, ${share(compressed)} of them compressed`);
  const rows = [...mix].sort((a, b) => b[1] - a[1]).slice(0, top);
  console.table(rows.map(([instruction, count]) => ({ instruction, count, share: share(count) })));
});
