// Jumps by kind, as a summary, a trace, or a call graph for Graphviz.

const { format, top, where } = definePlugin({
  summary: "jumps by kind and role, a trace of them, or a call graph",
  filtered: true,
  options: {
    format: { default: "summary", choices: ["summary", "trace", "dot"], help: "dot is the call graph, for Graphviz" },
    top: { default: 10, help: "how many targets the summary lists" },
  },
});

const functionAt = (address: bigint): string => symbols.find(address)?.name ?? symbols.name(address);

if (format === "trace") {
  on("jump", where, ({ hart, priv, kind, role, from, to }) => {
    console.log(`${hart} ${priv} ${kind.padEnd(10)} ${role.padEnd(6)} ${symbols.name(from)} -> ${symbols.name(to)}`);
  });
} else if (format === "dot") {
  const calls = count("jump", { where: { ...where, role: "call" }, by: ["function", "to"] });
  const quoted = (name: string): string => `"${name.replace(/["\\]/g, "\\$&").replace(/\s/g, " ")}"`;
  onExit(() => {
    console.log("digraph calls {\n  rankdir=LR;\n  node [shape=box];");
    for (const call of calls.top()) {
      console.log(`  ${quoted(call.function)} -> ${quoted(functionAt(call.to))} [label="${call.count}"];`);
    }
    console.log("}");
  });
} else {
  const kinds = count("jump", { where, by: ["kind", "role"] });
  const targets = count("jump", { where: { ...where, kind: ["cross-page", "indirect"] }, by: ["to", "kind"] });
  onExit(() => {
    const total = kinds.total();
    console.log(`${total} jumps`);
    console.table(kinds.top().map((row) => ({ ...row, share: `${((100 * row.count) / total).toFixed(1)}%` })));
    console.log("\nThe commonest targets of cross-page and indirect jumps");
    console.table(targets.top(top));
  });
}
