// Exceptions and interrupts, by cause and by where they strike.

const { format, top, where } = definePlugin({
  summary: "exceptions and interrupts",
  filtered: true,
  options: {
    format: { default: "summary", choices: ["summary", "trace"], help: "counts, or a line a trap" },
    top: { default: 10, help: "how many places the summary lists" },
  },
});

if (format === "trace") {
  on("trap", where, ({ hart, priv, toPriv, name, pc, tval }) => {
    console.log(`${hart} ${priv}->${toPriv} ${name} at ${symbols.name(pc)}, tval`, tval);
  });
} else {
  const causes = count("trap", { where, by: ["name", "priv", "toPriv"] });
  const places = count("trap", { where: { ...where, interrupt: false }, by: ["pc", "name"] });
  onExit(() => {
    console.log(`${causes.total()} traps`);
    console.table(causes.top());
    console.log("\nWhere exceptions are raised");
    console.table(places.top(top));
  });
}
