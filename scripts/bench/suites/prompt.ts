// How soon the prompt appears in a real terminal, and how soon it answers while the guest is busy.

import { stripVTControlCharacters } from "node:util";
import type { Emulator } from "../emulators.ts";
import { spreadOf } from "../measure.ts";
import { Transcript } from "../session.ts";
import { onRuntimes, type Row, type Suite, timed } from "../suite.ts";

type Type = (line: string) => void;

/** `use` starts at the launch. Closing the terminal ends the emulator, even if this process is killed. */
async function withTerminal<T>(
  { command: [program, ...args] }: Emulator,
  use: (screen: Transcript, type: Type, launch: number) => Promise<T>,
): Promise<T> {
  const pty = await import("node-pty").catch(() => {
    throw new Error("this row needs the optional package node-pty");
  });
  const screen = new Transcript();
  const launch = performance.now();
  const terminal = pty.spawn(program, args, { name: "xterm-256color", cols: 100, rows: 40 });
  terminal.onData((text) => screen.add(stripVTControlCharacters(text)));
  const exit = new Promise((resolve) => terminal.onExit(resolve)).then(() => screen.end("the emulator ended"));
  try {
    return await use(screen, (line) => terminal.write(`${line}\r`), launch);
  } finally {
    terminal.kill("SIGKILL");
    await exit;
  }
}

const PROMPT = /hartscope> /;
const BUSY_PROMPT = /hartscope \(running\)> /;

/** The answer is a sum, so that the echo of the question cannot pass for it. */
async function ask(screen: Transcript, type: Type, index: number): Promise<number> {
  const { value } = await timed(() => {
    type(`"sum " + (1000 + ${index})`);
    return screen.expect(new RegExp(`sum ${1000 + index}`));
  });
  return value * 1000;
}

function answerTimes(emulator: Emulator, questions: number): Promise<number[]> {
  return withTerminal(emulator, async (screen, type) => {
    await screen.expect(PROMPT);
    type(`serial.send("spin 1 99999999\\n"); await machine.runUntil("churn"); machine.run()`);
    await screen.expect(BUSY_PROMPT);
    const times: number[] = [];
    for (let index = 0; index < questions; index++) {
      times.push(await ask(screen, type, index));
      await screen.expect(BUSY_PROMPT);
    }
    return times;
  });
}

export const prompt: Suite = {
  name: "prompt",
  title: "The prompt, on the demo guest",
  repeat: 5,
  rows(context) {
    const row = (name: string, description: string, measure: (emulator: Emulator) => Promise<number>): Row => ({
      name,
      description,
      unit: "ms",
      cases: onRuntimes(context, async (emulator) => ({ value: await measure(emulator) })),
    });
    const fromLaunch = (emulator: Emulator, asks: boolean): Promise<number> =>
      withTerminal(emulator, async (screen, type, launch) => {
        await screen.expect(PROMPT);
        if (asks) await ask(screen, type, 0);
        return performance.now() - launch;
      });
    const questions = context.size(100, 3);
    const busy = async (emulator: Emulator) => spreadOf(await answerTimes(emulator, questions));
    return [
      row("launch", "to the prompt", (emulator) => fromLaunch(emulator, false)),
      row("first", "launch to the first answer", (emulator) => fromLaunch(emulator, true)),
      row("busy", `median of ${questions} answers while the guest computes`, async (on) => (await busy(on)).median),
      row("worst", "the slowest of as many", async (on) => (await busy(on)).high),
    ];
  },
};
