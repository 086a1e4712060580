// Which single skipped instruction lets a wrong PIN through?
//   hartscope campaign scripts/campaigns/pin-skips.ts

campaign({
  async start() {
    await serial.expect("$ ");
    serial.send("pin 1234\n");
    await machine.runUntil("pin_main");
  },
  run: () => serial.expect("$ "),
  faults: { in: ["pin_main", "check_pin"], skip: true },
  judge: ({ output }) => (output.includes("access granted") ? "bypass" : undefined),
});
