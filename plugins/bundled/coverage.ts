// How much of each function has run. Code is known by its virtual address, so programs that share
// addresses need `space` to tell them apart.

const { format, where } = definePlugin({
  summary: "which code has run, by function",
  filtered: true,
  options: {
    format: {
      default: "text",
      choices: ["text", "addresses"],
      help: "addresses lists each instruction, for addr2line",
    },
  },
});

const retired = count("insn", { where, by: ["pc", "word"] });
// An ecall never retires.
const calls = count("syscall", { where, by: ["pc"] });

onExit(() => {
  const lengths = new Map<bigint, number>(calls.top().map(({ pc }) => [pc, 4]));
  for (const { pc, word } of retired.top()) lengths.set(pc, (word & 3) === 3 ? 4 : 2);
  const addresses = [...lengths.keys()].sort((a, b) => (a < b ? -1 : 1));
  if (format === "addresses") {
    for (const pc of addresses) console.log(pc);
    return;
  }

  const [low, high] = Array.isArray(where.in) ? where.in : [0n, 1n << 64n];
  const byStart = new Map(symbols.all().flatMap((each) => (each.isFunction ? [[each.start, each] as const] : [])));
  const functions = [...byStart.values()].filter(({ start, end }) => start < high && end > low);
  let next = 0;
  const rows = functions.map(({ name, start, end }) => {
    let covered = 0;
    while (addresses[next] < start) next++;
    for (let index = next; addresses[index] < end; index++) covered += lengths.get(addresses[index]) ?? 0;
    const bytes = Number(end - start);
    return { function: name, covered, bytes, share: `${((100 * covered) / bytes).toFixed(0)}%` };
  });
  const entered = rows.filter(({ covered }) => covered > 0);
  const sum = (key: "covered" | "bytes"): number => rows.reduce((total, row) => total + row[key], 0);
  console.log(
    `${entered.length} of ${rows.length} functions ran, and ${sum("covered")} of ${sum("bytes")} bytes of code`,
  );
  console.table(entered);
  const missed = rows.filter(({ covered }) => covered === 0).map((row) => row.function);
  if (missed.length > 0) console.log(`\nNever entered: ${missed.join(" ")}`);
});
