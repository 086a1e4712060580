// How the engine finds its compiled code, and which guest code makes it work for that.

const { top, where } = definePlugin({
  summary: "H0, H1, H2 and TLB misses, links and QASID changes, and where they come from",
  filtered: true,
  options: { top: { default: 5, help: "how many functions each list has" } },
});

const lookups = count("lookup", { where, by: ["level"] });
const sources = {
  "H0 misses": count("lookup", { where: { ...where, level: ["h1", "h2", "none"] }, by: ["function", "level"] }),
  "TLB misses": count("tlb-miss", { where, by: ["function", "access"] }),
  translations: count("translate", { where, by: ["function"] }),
  links: count("link", { where, by: ["function"] }),
  unlinks: count("unlink", { where, by: ["function"] }),
  invalidations: count("invalidate", { where, by: ["function"] }),
  "QASID changes": count("qasid", { where, by: ["function"] }),
};

onExit(() => {
  const answers = new Map(lookups.top().map(({ level, count }) => [level, count]));
  let asked = lookups.total();
  console.log(`${asked} lookups`);
  console.table(
    (["h0", "h1", "h2"] as const).map((level) => {
      const hits = answers.get(level) ?? 0;
      const rate = `${(asked > 0 ? (100 * hits) / asked : 0).toFixed(1)}%`;
      asked -= hits;
      return { cache: level.toUpperCase(), hits, misses: asked, "hit rate": rate };
    }),
  );
  for (const [title, counter] of Object.entries(sources)) {
    console.log(`\n${counter.total()} ${title}`);
    if (counter.total() > 0) console.table(counter.top(top));
  }
});
