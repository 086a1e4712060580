// A line for each instruction that retires, with what it wrote and the memory that it touched.

const { format, limit, where } = definePlugin({
  summary: "an instruction trace",
  filtered: true,
  options: {
    format: { default: "text", choices: ["text", "spike"], help: "spike is the format of Spike's --log-commits" },
    limit: { default: 0, help: "stop after this many instructions; 0 for no limit" },
  },
});

const isSpike = format === "spike";
const hex = (value: bigint | number, bytes = 8): string =>
  `0x${value.toString(16).padStart(isSpike ? 2 * bytes : 1, "0")}`;

// An instruction's other events come before its `insn`, in the order in which their hooks were attached.
const effects = harts.map(() => ({ registers: "", memory: "" }));
const descriptions = new Map<string, string>();
let lines = 0;

function describe(pc: bigint, word: number): string {
  if (isSpike) return `${hex(pc)} (${hex(word, (word & 3) === 3 ? 4 : 2)})`;
  const key = `${pc} ${word}`;
  if (descriptions.size > 100_000) descriptions.clear();
  const text =
    descriptions.get(key) ?? `${hex(pc)} ${symbols.name(pc).padEnd(24)} ${disassemble(word, pc)?.padEnd(28)}`;
  descriptions.set(key, text);
  return text;
}

const hooks: Hook[] = [
  on("load", where, ({ hart, address }) => {
    effects[hart].memory += isSpike ? ` mem ${hex(address)}` : ` [${hex(address)}]`;
  }),
  on("store", where, ({ hart, address, value, size }) => {
    effects[hart].memory += isSpike ? ` mem ${hex(address)} ${hex(value, size)}` : ` [${hex(address)}]=${hex(value)}`;
  }),
  on("reg-write", where, ({ hart, reg, number, value }) => {
    const name = isSpike ? `${reg.startsWith("f") ? "f" : "x"}${String(number).padEnd(2)} ` : `${reg}=`;
    effects[hart].registers += ` ${name}${hex(value)}`;
  }),
  on("csr", { ...where, writes: true }, ({ hart, csr, number, value }) => {
    effects[hart].registers += isSpike ? ` c${number}_${csr} ${hex(value)}` : ` ${csr}=${hex(value)}`;
  }),
  on("insn", where, ({ hart, priv, pc, word }) => {
    const start = isSpike ? `core${String(hart).padStart(4)}: ${{ U: 0, S: 1, M: 3 }[priv]}` : `${hart} ${priv}`;
    console.log(`${start} ${describe(pc, word)}${effects[hart].registers}${effects[hart].memory}`.trimEnd());
    effects[hart] = { registers: "", memory: "" };
    if (++lines === limit) for (const hook of hooks) hook.off();
  }),
];
