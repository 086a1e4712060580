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

/** Takes keys as they come. `onRequest` also gets what was typed after the request, which the guest does not. */
export function consoleKeys(
  machine: Controller,
  onRequest: (request: KeyboardRequest, rest: Uint8Array) => void,
): (keys: Uint8Array) => void {
  let isEscaped = false;
  return (keys) => {
    const forGuest: number[] = [];
    let request: KeyboardRequest | undefined;
    let used = 0;
    while (used < keys.length && !request) {
      const byte = keys[used++];
      const key = isEscaped ? String.fromCharCode(byte) : undefined;
      if (isEscaped === (byte === CTRL_A)) forGuest.push(byte);
      else if (key === "c") request = "prompt";
      else if (key === "x") request = "quit";
      else if (key === "h" || key === "?") process.stderr.write(HELP);
      isEscaped = !isEscaped && byte === CTRL_A;
    }
    if (forGuest.length > 0) machine.serial.send(Uint8Array.from(forGuest));
    if (request) onRequest(request, keys.subarray(used));
  };
}

let typedAhead: Uint8Array = new Uint8Array();

/** What came after the last request in the same piece of input. It belongs to the next reader of stdin. */
export function takeTypedAhead(): Uint8Array {
  const keys = typedAhead;
  typedAhead = new Uint8Array();
  return keys;
}

/**
 * Sends stdin to the guest, in raw mode if it is a terminal, until the user asks for something else.
 * The keyboard is detached before `onRequest` is called. Gives the function that detaches it.
 * The end of stdin changes nothing.
 */
export function attachKeyboard(machine: Controller, onRequest: (request: KeyboardRequest) => void): () => void {
  const { stdin } = process;
  let isAttached = true;
  const receive = consoleKeys(machine, (request, rest) => {
    typedAhead = rest;
    detach();
    onRequest(request);
  });

  function detach(): void {
    if (!isAttached) return;
    isAttached = false;
    stdin.off("data", receive);
    stdin.pause();
    if (stdin.isTTY) stdin.setRawMode(false);
  }

  if (stdin.isTTY) stdin.setRawMode(true);
  stdin.on("data", receive);
  stdin.resume();
  return detach;
}
