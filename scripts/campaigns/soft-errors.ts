// How much does a random bit flip in a register matter to a whole command, kernel included?
//   hartscope campaign scripts/campaigns/soft-errors.ts -- "pingpong 20"

const [command = "pingpong 20"] = args;

campaign({
  start: () => serial.expect("$ "),
  run: () => serial.command(command),
  faults: { flip: { reg: range(1, 32).map((number) => `x${number}`), bit: range(0, 64) } },
  sample: { count: 2000, seed: 1 },
});
