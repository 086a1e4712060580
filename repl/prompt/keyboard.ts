// Attaches the keyboard to the guest's console, for `-nographic` and for `.console`. It loads nothing
// else of the prompt, so `-nographic` starts without it.

import type { Controller } from "../../core/index.ts";

const CTRL_A = 0x01;

const HELP = [
  "",
  "Ctrl-A c       switch between the guest's console and the prompt",
  "Ctrl-A x       quit",
  "Ctrl-A h       show this help",
  "Ctrl-A Ctrl-A  send Ctrl-A to the guest",
  "",
].join("\r\n");

export type KeyboardRequest = "prompt" | "quit";

/**
 * Sends stdin to the guest, in raw mode if it is a terminal, until the user asks for something else.
 * The keyboard is detached before `onRequest` is called, and what was typed after the request stays in stdin.
 * Gives the function that detaches it. The end of stdin changes nothing.
 */
export function attachKeyboard(machine: Controller, onRequest: (request: KeyboardRequest) => void): () => void {
  const { stdin } = process;
  let isAttached = true;
  let isEscaped = false;

  function detach(): void {
    if (!isAttached) return;
    isAttached = false;
    stdin.off("data", receive);
    stdin.pause();
    if (stdin.isTTY) stdin.setRawMode(false);
  }

  function receive(chunk: Uint8Array): void {
    const forGuest: number[] = [];
    let request: KeyboardRequest | undefined;
    let used = 0;
    while (used < chunk.length && !request) {
      const byte = chunk[used++];
      const key = isEscaped ? String.fromCharCode(byte) : undefined;
      if (isEscaped === (byte === CTRL_A)) forGuest.push(byte);
      else if (key === "c") request = "prompt";
      else if (key === "x") request = "quit";
      else if (key === "h" || key === "?") process.stderr.write(HELP);
      isEscaped = !isEscaped && byte === CTRL_A;
    }
    if (forGuest.length > 0) machine.serial.send(Uint8Array.from(forGuest));
    if (!request) return;
    detach();
    if (used < chunk.length) stdin.unshift(chunk.subarray(used));
    onRequest(request);
  }

  if (stdin.isTTY) stdin.setRawMode(true);
  stdin.on("data", receive);
  stdin.resume();
  return detach;
}
