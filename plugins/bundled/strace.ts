// System calls by name, with their arguments and results.

import { ABIS } from "./tables/syscalls.ts";

const settings = definePlugin({
  summary: "system calls by name, for Linux, xv6 and the demo guest",
  filtered: true,
  options: {
    abi: { default: "auto", choices: ["auto", "linux", "xv6", "demo"], help: "auto goes by the kernel's symbols" },
    format: { default: "trace", choices: ["trace", "summary"], help: "a line a call, or counts" },
  },
});

const guessed = symbols.find("usertrap") ? "xv6" : symbols.find("handle_call") ? "demo" : "linux";
const calls = ABIS[settings.abi === "auto" ? guessed : settings.abi];
const where = { priv: "U", ...settings.where } as const;
const nameOf = (number: number): string => calls.get(number)?.name ?? `syscall_${number}`;
const MAX_TEXT = 64;

function show(hart: Hart, kind: string, value: bigint, next: bigint): string {
  if (kind === "d") return String(BigInt.asIntN(64, value));
  try {
    if (kind === "s") return JSON.stringify(hart.readString(value, 4 * MAX_TEXT));
    if (kind === "b") {
      const bytes = hart.read(value, next < MAX_TEXT ? Number(next) : MAX_TEXT);
      return JSON.stringify(String.fromCharCode(...bytes)) + (next > MAX_TEXT ? "..." : "");
    }
  } catch {
    // It is not mapped, or not yet: the address will do.
  }
  return `0x${value.toString(16)}`;
}

if (settings.format === "summary") {
  const counts = count("syscall", { where, by: ["number"] });
  onExit(() => console.table(counts.top().map(({ number, count }) => ({ call: nameOf(number), count }))));
} else {
  // A thread is known by its address space and its stack, whichever hart it comes back on.
  const unfinished = new Map<string, { text: string; pc: bigint }>();
  const finish = (thread: string, result: string): void => {
    if (unfinished.has(thread)) console.log(`${unfinished.get(thread)?.text} = ${result}`);
    unfinished.delete(thread);
  };

  intercept("syscall", { ...where, include: ["sp"] }, ({ hart, pc, space, sp, number, a0, a1, a2, a3, a4, a5 }) => {
    const values = [a0, a1, a2, a3, a4, a5];
    const kinds = [...(calls.get(number)?.kinds ?? "xxx")];
    const shown = kinds.map((kind, index) => show(hart, kind, values[index], values[index + 1]));
    const [thread, text] = [`${space} ${sp}`, `[0x${space.toString(16)}] ${nameOf(number)}(${shown.join(", ")})`];
    // A call that had to wait may be started again.
    if (unfinished.get(thread)?.text !== text) finish(thread, "?");
    unfinished.set(thread, { text, pc });
    if (/^(exit|exec|poweroff)/.test(nameOf(number))) finish(thread, "?");
  });
  // An intercept, since another hart may otherwise report the thread's next call first.
  intercept("trap-return", { toPriv: where.priv, include: ["sp"] }, ({ space, sp, to, value }) => {
    if (unfinished.get(`${space} ${sp}`)?.pc !== to - 4n) return;
    const result = BigInt.asIntN(64, value);
    finish(`${space} ${sp}`, result < 1 << 20 ? String(result) : `0x${result.toString(16)}`);
  });
  onExit(() => {
    for (const thread of [...unfinished.keys()]) finish(thread, "?");
  });
}
