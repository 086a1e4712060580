// One fault, described on the command line. Load it again for another.
//   --plugin faults,at=check_pin,flip=a0,bit=3

const given = definePlugin({
  summary: "injects one fault",
  filtered: true,
  options: {
    at: { default: "", help: "strike before the instruction at this address or symbol" },
    event: { default: "", help: "strike at this event, such as return" },
    nth: { default: "", help: "at the nth match, or disk request; the first by default" },
    every: { default: "", help: "at every nth match" },
    instret: { default: "", help: "strike after this many instructions" },
    flip: { default: "", help: "a register, csr:NAME, memory:ADDRESS, physical:ADDRESS or insn" },
    set: { default: "", help: "a target, as for flip" },
    clear: { default: "", help: "a target, as for flip" },
    write: { default: "", help: "a target, as for flip" },
    bit: { default: "", help: "the bit to flip, set, clear or corrupt" },
    mask: { default: "", help: "several bits" },
    value: { default: "", help: "what to write" },
    size: { default: "", help: "how many bytes of memory to write; 8 by default" },
    skip: { default: "", help: "how many instructions to skip" },
    exception: { default: "", help: "raise this exception, by name or number" },
    interrupt: { default: "", help: "take this interrupt, by name or number" },
    disk: { default: "", help: "fail or corrupt a disk request" },
    request: { default: "any", choices: ["any", "read", "write"], help: "the disk requests that count" },
    for: { default: "", help: "hold the bits for this many instructions" },
    stuck: { default: false, help: "hold the bits for good" },
  },
});

/** A number if it looks like one, and nothing if it was not given. */
function read(text: string): bigint | string | undefined {
  if (/^-?(\d+|0x[\da-f]+)$/i.test(text)) return text.startsWith("-") ? -BigInt(text.slice(1)) : BigInt(text);
  return text || undefined;
}

function change(target: string): object | undefined {
  if (!target) return undefined;
  const [kind, name] = target === "insn" ? ["insn", true] : target.includes(":") ? target.split(":") : ["reg", target];
  const { bit, mask, value, size } = given;
  return { [kind]: name, bit: read(bit), mask: read(mask), value: read(value), size: read(size) };
}

const { exception, interrupt, disk } = given;
const fault = {
  ...given.where,
  ...Object.fromEntries(
    (["at", "event", "nth", "every", "instret", "for"] as const).map((key) => [key, read(given[key])]),
  ),
  ...Object.fromEntries((["flip", "set", "clear", "write"] as const).map((key) => [key, change(given[key])])),
  skip: given.skip === "on" ? true : read(given.skip),
  raise: exception || interrupt ? { exception: read(exception), interrupt: read(interrupt) } : undefined,
  disk: disk ? { kind: disk, on: given.request, bit: read(given.bit) } : undefined,
  stuck: given.stuck || undefined,
};

try {
  // `inject` checks all of it.
  const injection = inject(fault as Fault);
  const times = (): string => (injection.fired === 1 ? "once" : `${injection.fired} times`);
  onExit(() => console.log(injection.fired > 0 ? `The fault struck ${times()}.` : "The fault never struck."));
} catch (error) {
  throw Object.assign(error as Error, { name: "OptionError" });
}
