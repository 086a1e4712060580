// The campaign's half inside the sandbox: the globals that a script uses, and the calls that drive it.

/** Script text. It sees the sandbox's globals, and `host`. */
export const PRELUDE = `{
  const MEMBERS = ["start", "run", "faults", "sample", "budget", "judge"];
  const MAX_RANGE = 1_000_000;
  let spec;

  async function attempt() {
    try {
      return { result: await (spec.run ? spec.run() : machine.exited()) };
    } catch (error) {
      return { error: String(error?.message ?? error) };
    }
  }

  globalThis.range = (start, end, step = 1) => {
    const kind = typeof start === "bigint" ? BigInt : Number;
    const length = Math.ceil(Number(kind(end) - start) / Number(step));
    if (!(step > 0 && length <= MAX_RANGE)) {
      throw new RangeError("range(start, end, step) needs a positive step, and at most " + MAX_RANGE + " values");
    }
    return Array.from({ length }, (_, index) => start + kind(index) * kind(step));
  };

  globalThis.campaign = (given) => {
    if (spec) throw new Error("a script can call campaign() only once");
    if (typeof given !== "object" || given === null) throw new TypeError("campaign() takes an object");
    for (const name of Object.keys(given)) {
      if (!MEMBERS.includes(name)) throw new TypeError("a campaign has no '" + name + "'; it has " + MEMBERS.join(", "));
      if (["start", "run", "judge"].includes(name) && typeof given[name] !== "function") {
        throw new TypeError("a campaign's '" + name + "' must be a function");
      }
    }
    spec = given;
  };

  globalThis.__campaign = {
    async start() {
      if (!spec) return undefined;
      await spec.start?.();
      const { faults, sample, budget } = spec;
      return { faults: typeof faults === "function" ? await faults() : faults, sample, budget };
    },
    attempt,
    async work() {
      for (let verdict; ; ) {
        const fault = await host.start("campaign.next", verdict);
        if (!fault) return;
        const injected = inject(fault);
        const ran = await attempt();
        injected.off();
        const ending = await host.start("campaign.end", ran);
        verdict = ending && (await spec.judge?.(ending));
      }
    },
  };
}`;
