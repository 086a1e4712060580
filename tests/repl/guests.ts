// Tiny guests for tests of the command line, each as the options that boot it.

import { assemble } from "../support/assemble.ts";
import { scratch } from "../support/command.ts";

export const bareGuest = (name, text) => ["-bios", "none", "-m", "8M", "-kernel", scratch(name, assemble(text).bytes)];

const print = (text) => [...Buffer.from(text)].map((byte) => `li t0, ${byte}; sb t0, 0(s0)`).join("\n");

/** Prints `hé` and a newline, and powers off with status 3. */
export const GREETER = bareGuest(
  "greeter.bin",
  `li s0, 0x10000000; ${print("hé\n")}
   li t0, 0x33333; li t1, 0x100000; sw t0, 0(t1)
   idle: j idle`,
);

/** Prints for ever, and reads nothing. */
export const CHATTERER = bareGuest("chatterer.bin", `li s0, 0x10000000; again: ${print("y\n")}; j again`);
