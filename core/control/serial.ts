// The host's end of the guest's console: sending, listening, and waiting for text.

import type { Bus } from "../devices/bus.ts";
import { ByteRing } from "../devices/byte-ring.ts";
import type { DeviceDescriptor } from "../devices/device.ts";
import { UartState } from "../devices/uart.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { View } from "../memory/struct.ts";
import { Listeners } from "./listeners.ts";
import type { WaitOptions, Waits } from "./waits.ts";

/** Of output that nothing has consumed, only this much is kept. */
const MAX_UNREAD_CHARACTERS = 1 << 22;
const TAIL_CHARACTERS = 2000;
const TAIL_LINES = 10;

export type Pattern = string | RegExp;

/** Where the first match ends, or -1. */
function matchEnd(pattern: Pattern, text: string): number {
  if (typeof pattern === "string") {
    const start = text.indexOf(pattern);
    return start < 0 ? -1 : start + pattern.length;
  }
  const match = new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, "")).exec(text);
  return match ? match.index + match[0].length : -1;
}

export class Serial {
  /** Every byte that the guest writes. */
  readonly output = new Listeners<Uint8Array>();

  private readonly shared: SharedMemory;
  private readonly state: View<typeof UartState>;
  private readonly rings: { readonly input: ByteRing; readonly output: ByteRing };
  private readonly poll: () => void;
  private readonly waits: Waits;
  private readonly decoder = new TextDecoder();
  private readonly unsent: Uint8Array[] = [];
  private unread = "";
  private tail = "";
  /** The last line that `expect` consumed. */
  private lastLine = "";

  constructor(shared: SharedMemory, uart: DeviceDescriptor, bus: Bus, waits: Waits) {
    this.shared = shared;
    this.state = shared.views.at(UartState, uart.stateAddress);
    this.rings = { input: new ByteRing(this.state.input), output: new ByteRing(this.state.output) };
    this.poll = () => bus.poll(uart.name);
    this.waits = waits;
  }

  /** Input is kept until the guest reads it. */
  send(data: string | Uint8Array): void {
    this.unsent.push(typeof data === "string" ? new TextEncoder().encode(data) : data);
    this.feed();
  }

  /** How much input the guest has had no room for yet. */
  get unsentBytes(): number {
    return this.unsent.reduce((total, { length }) => total + length, 0);
  }

  private feed(): void {
    if (this.unsent.length === 0) return;
    this.state.wantsRoom = 1;
    while (this.unsent.length > 0 && this.rings.input.room > 0) {
      const rest = this.unsent[0].subarray(this.rings.input.push(this.unsent[0]));
      if (rest.length > 0) this.unsent[0] = rest;
      else this.unsent.shift();
    }
    this.state.wantsRoom = Number(this.unsent.length > 0);
    this.poll();
  }

  /** Takes what the guest has written, and gives it more input if there is any. */
  exchange(): void {
    this.state.isAnnounced = 0;
    this.feed();
    const wasCongested = this.rings.output.length > this.rings.output.room / 2;
    const bytes = this.rings.output.take();
    if (bytes.length === 0) return;
    if (wasCongested) this.shared.wakeAllHarts();
    const text = this.decoder.decode(bytes, { stream: true });
    this.unread += text;
    if (this.unread.length > 2 * MAX_UNREAD_CHARACTERS) this.unread = this.unread.slice(-MAX_UNREAD_CHARACTERS);
    this.tail = (this.tail + text).slice(-TAIL_CHARACTERS);
    this.output.emit(bytes);
  }

  lastLines(): string {
    return this.tail.replaceAll("\r", "").trimEnd().split("\n").slice(-TAIL_LINES).join("\n");
  }

  private consume(findEnd: (text: string) => number): string | undefined {
    const end = findEnd(this.unread);
    if (end < 0) return undefined;
    const text = this.unread.slice(0, end);
    this.unread = this.unread.slice(end);
    this.lastLine = (this.lastLine + text).replace(/^[\s\S]*\n/, "");
    return text;
  }

  private async waitFor(what: string, findEnd: (text: string) => number, options: WaitOptions): Promise<string> {
    this.exchange();
    const watch = (done: (text: string) => void): (() => void) =>
      this.output.add(() => {
        const text = this.consume(findEnd);
        if (text !== undefined) done(text);
      });
    return this.consume(findEnd) ?? this.waits.until(what, options, watch);
  }

  /** Runs the guest until it has printed `pattern`. Gives its output since the last match, up to the end of this one. */
  expect(pattern: Pattern, options: WaitOptions = {}): Promise<string> {
    const what = typeof pattern === "string" ? JSON.stringify(pattern) : String(pattern);
    return this.waitFor(what, (text) => matchEnd(pattern, text), options);
  }

  /**
   * Types a line at a shell, and gives what it prints before its next prompt. A prompt is output that
   * ends in `$ `, `# ` or `> `, unless `prompt` says otherwise.
   */
  async command(
    line: string,
    { prompt, ...options }: WaitOptions & { readonly prompt?: Pattern } = {},
  ): Promise<string> {
    const findPrompt = (text: string): number => matchEnd(prompt ?? ANY_PROMPT, text);
    this.exchange();
    if (this.unread !== "" || findPrompt(this.lastLine) < 0) {
      const isShowing = findPrompt((this.lastLine + this.unread).replace(/^[\s\S]*\n/, "")) >= 0;
      await this.waitFor("a prompt", isShowing ? (text) => text.length : findPrompt, options);
    }
    // The same prompt again is a surer sign than one that merely looks like a prompt.
    const sign = this.lastLine.replace(ESCAPES, "").slice(-2);
    const findNextPrompt = (text: string): number => {
      const start = text.indexOf("\n") + 1;
      const end = start === 0 ? -1 : findPrompt(text.slice(start));
      const isSame = prompt !== undefined || text.replace(ESCAPES, "").endsWith(sign);
      return end >= 0 && isSame ? start + end : -1;
    };
    const shown = this.lastLine;
    this.send(`${line}\n`);
    const text = await this.waitFor(`the prompt after ${JSON.stringify(line)}`, findNextPrompt, options);
    const printed = text.slice(text.indexOf("\n") + 1);
    const end = printed.endsWith(shown) ? printed.length - shown.length : printed.lastIndexOf("\n") + 1;
    return printed.slice(0, end).replaceAll("\r\n", "\n");
  }
}

const ESCAPE = `${String.fromCharCode(0x1b)}\\[[0-9;?]*[A-Za-z]`;
const ESCAPES = new RegExp(ESCAPE, "g");
/** Line editors follow their prompt with escape sequences. */
const ANY_PROMPT = new RegExp(`[$#>] (?:${ESCAPE})*$`);
