// Flips each low bit of each argument register, before each instruction of the PIN check.
//   hartscope campaign scripts/campaigns/pin-flips.ts

campaign({
  async start() {
    await serial.expect("$ ");
    serial.send("pin 1234\n");
    await machine.runUntil("check_pin");
  },
  run: () => serial.expect("$ "),
  faults: { in: "check_pin", flip: { reg: ["a0", "a2", "a3", "a4", "a5", "ra"], bit: range(0, 16) } },
  judge: ({ output }) => (output.includes("access granted") ? "bypass" : undefined),
});
