// Miss rates of a model of the CPU's caches, and the code that misses most.

const settings = definePlugin({
  summary: "cache miss rates, and the worst functions and instructions",
  filtered: true,
  options: {
    l1i: { default: "32K", help: "the size of each hart's instruction cache, or off" },
    l1d: { default: "32K", help: "the size of each hart's data cache, or off" },
    l2: { default: "off", help: "the size of the shared L2, or off" },
    ways: { default: 8, help: "lines in a set" },
    line: { default: 64, help: "bytes in a line" },
    policy: { default: "lru", choices: ["lru", "fifo", "random"], help: "which line a miss replaces" },
    seed: { default: 1, help: "for the random policy" },
    top: { default: 10, help: "how many functions and instructions to list" },
  },
});

const { ways, line, policy, seed, top, where } = settings;
const geometry = (size: string): CacheGeometry | undefined =>
  size === "off" ? undefined : { size, ways, line, policy };

function makeModel(): CacheModel<CacheLevel> {
  try {
    return cache({ l1i: geometry(settings.l1i), l1d: geometry(settings.l1d), l2: geometry(settings.l2), seed, where });
  } catch (error) {
    throw Object.assign(error as Error, { name: "OptionError" });
  }
}
const model = makeModel();

onExit(() => {
  const rows = Object.entries(model.stats()).map(([level, { accesses, misses, missRate }]) => {
    return { cache: level, accesses, misses, "miss rate": `${(100 * missRate).toFixed(2)}%` };
  });
  console.table(rows);
  console.log("\nMisses by function");
  console.table(model.top(top));
  console.log("\nMisses by instruction");
  console.table(model.top(top, "pc"));
});
