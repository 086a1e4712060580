// The guest's reads and writes of device registers.

const { format, device, top, where } = definePlugin({
  summary: "accesses to device registers",
  filtered: true,
  options: {
    format: { default: "summary", choices: ["summary", "trace"], help: "counts, or a line an access" },
    device: { default: "", help: "only this device" },
    top: { default: 20, help: "how many registers the summary lists" },
  },
});

const filter = { ...where, device: device || undefined };

if (format === "trace") {
  on("mmio", filter, (e) => {
    const sign = e.access === "read" ? "->" : "<-";
    console.log(`${e.hart} ${e.device} ${e.access}${8 * e.size}`, e.address, sign, e.value, `at ${symbols.name(e.pc)}`);
  });
} else {
  const accesses = count("mmio", { where: filter, by: ["device", "address", "access", "function"] });
  onExit(() => {
    console.log(`${accesses.total()} device accesses`);
    console.table(accesses.top(top));
  });
}
