// The host's end of the guest's console: sending, listening, and waiting for text.

import { Buffer } from "node:buffer";
import type { Bus } from "../devices/bus.ts";
import { ByteRing } from "../devices/byte-ring.ts";
import type { DeviceDescriptor } from "../devices/device.ts";
import { UartState } from "../devices/uart.ts";
import { MAX_UNREAD_CHARACTERS } from "../limits.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { View } from "../memory/struct.ts";
import { EVERY_BYTE, publishTriggers, type Trigger } from "../scheduler/console-watch.ts";
import type { Gate } from "../scheduler/gate.ts";
import { timelineOf } from "../scheduler/timeline.ts";
import { Listeners } from "./listeners.ts";
import type { WaitOptions, Waits } from "./waits.ts";

const TAIL_CHARACTERS = 2000;
const TAIL_LINES = 10;

/** No prompt, with the escape sequences after it, is longer. */
const PROMPT_REACH = 256;

export type Pattern = string | RegExp;

/** The console in a snapshot. */
export interface ConsoleState {
  /** On the guest's end of the line, and not yet read. */
  readonly input: Uint8Array;
  readonly outputBytes: number;
  readonly unsent: Uint8Array;
  /** In deterministic mode, the step at which `unsent` is next offered to the guest. */
  readonly feedAt?: number;
  readonly unread: string;
  readonly tail: string;
  readonly lastLine: string;
}

/** In deterministic mode, this decides when input reaches the guest. */
export interface Inlet {
  admitInput(): void;
  readonly feedAt: number;
}

const lastLineOf = (text: string): string => text.slice(text.lastIndexOf("\n") + 1);

/** The text without the characters that its last `bytes` bytes encode. */
function withoutLast(text: string, bytes: number): string {
  const start = Math.max(0, text.length - bytes);
  return text.slice(0, start) + Buffer.from(text.slice(start)).subarray(0, -bytes).toString();
}

/** Where the shell's echo of a typed line ends, or 0 if it has not yet. A line editor may wrap a long one. */
function echoEnd(text: string, line: string): number {
  let echoed = "";
  for (let start = 0, end = text.indexOf("\n") + 1; end > 0; start = end, end = text.indexOf("\n", end) + 1) {
    echoed += text
      .slice(start, end)
      .replace(ESCAPES, "")
      .replace(/[\r\n]/g, "");
    if (echoed === line) return end;
    if (echoed === "" || !line.startsWith(echoed)) return text.indexOf("\n") + 1;
  }
  return 0;
}

const triggerFor = (pattern: Pattern): Trigger => ({
  pattern,
  reach: typeof pattern === "string" ? pattern.length : MAX_UNREAD_CHARACTERS,
});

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
  /** How many that has been. */
  outputBytes = 0;
  inlet: Inlet | undefined;

  private readonly shared: SharedMemory;
  private readonly state: View<typeof UartState>;
  private readonly rings: { readonly input: ByteRing; readonly output: ByteRing };
  private readonly poll: () => void;
  private readonly waits: Waits;
  private readonly gate: Gate;
  private readonly triggers = new Set<Trigger>();
  private decoder = new TextDecoder();
  private unsent: Uint8Array[] = [];
  private isMuted = false;
  private unread = "";
  private tail = "";
  /** The last line that `expect` consumed. */
  private lastLine = "";

  constructor(shared: SharedMemory, uart: DeviceDescriptor, bus: Bus, waits: Waits, gate: Gate) {
    this.gate = gate;
    this.shared = shared;
    this.state = shared.views.at(UartState, uart.stateAddress);
    this.rings = { input: new ByteRing(this.state.input), output: new ByteRing(this.state.output) };
    this.poll = () => bus.poll(uart.name);
    this.waits = waits;
  }

  /** Input is kept until the guest reads it. */
  send(data: string | Uint8Array): void {
    this.unsent.push(typeof data === "string" ? new TextEncoder().encode(data) : data);
    if (this.inlet) this.inlet.admitInput();
    else this.feed();
  }

  /** How much input the guest has had no room for yet. */
  get unsentBytes(): number {
    return this.unsent.reduce((total, { length }) => total + length, 0);
  }

  /** Takes as much unsent input as the guest's end of the line has room for. */
  takeUnsent(): Uint8Array {
    const pieces: Uint8Array[] = [];
    for (let { room } = this.rings.input; this.unsent.length > 0 && room > 0; ) {
      const [first] = this.unsent;
      pieces.push(first.subarray(0, room));
      if (first.length > room) this.unsent[0] = first.subarray(room);
      else this.unsent.shift();
      room -= first.length;
    }
    return Buffer.concat(pieces);
  }

  dropUnsent(): void {
    this.unsent = [];
  }

  /** Puts bytes on the guest's end of the line. */
  deliver(bytes: Uint8Array): void {
    this.rings.input.push(bytes);
    this.poll();
  }

  private feed(): void {
    if (this.unsent.length === 0 || this.inlet) return;
    this.state.wantsRoom = 1;
    const bytes = this.takeUnsent();
    this.state.wantsRoom = Number(this.unsent.length > 0);
    this.deliver(bytes);
  }

  /** Takes what the guest has written, and gives it more input if there is any. */
  exchange(): void {
    this.state.isAnnounced = 0;
    this.feed();
    const wasCongested = this.rings.output.length > this.rings.output.room / 2;
    const bytes = this.rings.output.take();
    if (bytes.length === 0) return;
    if (wasCongested) this.shared.wakeAllHarts();
    this.outputBytes += bytes.length;
    if (this.isMuted) return;
    const text = this.decoder.decode(bytes, { stream: true });
    this.unread += text;
    if (this.unread.length > 2 * MAX_UNREAD_CHARACTERS) this.unread = this.unread.slice(-MAX_UNREAD_CHARACTERS);
    this.tail = (this.tail + text).slice(-TAIL_CHARACTERS);
    this.output.emit(bytes);
  }

  /** The harts must be still, here and in the three methods that follow. */
  save(): ConsoleState {
    this.exchange();
    const input = this.rings.input.take();
    this.rings.input.push(input);
    const { outputBytes, unread, tail, lastLine } = this;
    const unsent = Buffer.concat(this.unsent);
    const feedAt = unsent.length > 0 ? this.inlet?.feedAt : undefined;
    return { input, outputBytes, unsent, feedAt, unread, tail, lastLine };
  }

  /** Restores the guest's end. */
  restoreLine({ input, outputBytes }: ConsoleState): void {
    this.rings.output.take();
    this.rings.input.take();
    this.rings.input.push(input);
    this.outputBytes = outputBytes;
  }

  restoreHost({ unsent, unread, tail, lastLine }: ConsoleState): void {
    Object.assign(this, { unread, tail, lastLine, decoder: new TextDecoder() });
    this.unsent = unsent.length > 0 ? [unsent] : [];
    this.feed();
    this.publish();
  }

  /** For going back: discards output until the returned function is called, which forgets what was undone. */
  mute(): () => void {
    this.exchange();
    const before = this.outputBytes;
    this.isMuted = true;
    return () => {
      this.exchange();
      this.isMuted = false;
      const undone = before - this.outputBytes;
      if (undone > 0) {
        this.unread = withoutLast(this.unread, undone);
        this.tail = withoutLast(this.tail, undone);
        if (this.unread === "") this.lastLine = lastLineOf(this.tail);
      }
      this.publish();
    };
  }

  /** In deterministic mode, tells the harts' thread what to stop at. */
  private publish(): void {
    if (!this.inlet) return;
    const { read } = this.state.output;
    this.gate.holding(() => publishTriggers(timelineOf(this.shared), [...this.triggers], this.unread, read));
  }

  lastLines(): string {
    return this.tail.replaceAll("\r", "").trimEnd().split("\n").slice(-TAIL_LINES).join("\n");
  }

  private consume(findEnd: (text: string) => number): string | undefined {
    const end = findEnd(this.unread);
    if (end < 0) return undefined;
    const text = this.unread.slice(0, end);
    this.unread = this.unread.slice(end);
    this.lastLine = lastLineOf(this.lastLine + text);
    return text;
  }

  private async waitFor(
    what: string,
    findEnd: (text: string) => number,
    trigger: Trigger,
    options: WaitOptions,
  ): Promise<string> {
    this.exchange();
    const watch = (done: (text: string) => void): (() => void) => {
      const own = { ...trigger };
      this.triggers.add(own);
      this.publish();
      const stopListening = this.output.add(() => {
        const text = this.consume(findEnd);
        if (text !== undefined) done(text);
      });
      return () => {
        stopListening();
        this.triggers.delete(own);
        this.publish();
      };
    };
    return this.consume(findEnd) ?? this.waits.until(what, options, watch);
  }

  /** Runs the guest until it has printed `pattern`. Gives its output since the last match, up to the end of this one. */
  expect(pattern: Pattern, options: WaitOptions = {}): Promise<string> {
    const what = typeof pattern === "string" ? JSON.stringify(pattern) : String(pattern);
    return this.waitFor(what, (text) => matchEnd(pattern, text), triggerFor(pattern), options);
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
    // A caller's expression is matched against part of the output, so only this thread can judge it.
    const trigger =
      prompt === undefined
        ? { pattern: ANY_PROMPT, reach: PROMPT_REACH }
        : typeof prompt === "string"
          ? triggerFor(prompt)
          : EVERY_BYTE;
    this.exchange();
    if (this.unread !== "" || findPrompt(this.lastLine) < 0) {
      const isShowing = findPrompt(lastLineOf(this.lastLine + this.unread)) >= 0;
      await this.waitFor("a prompt", isShowing ? (text) => text.length : findPrompt, trigger, options);
    }
    // The same prompt again is a surer sign than one that merely looks like a prompt.
    const sign = this.lastLine.replace(ESCAPES, "").slice(-2);
    const findNextPrompt = (text: string): number => {
      const start = echoEnd(text, line);
      const end = start === 0 ? -1 : findPrompt(text.slice(start));
      const isSame = prompt !== undefined || text.replace(ESCAPES, "").endsWith(sign);
      return end >= 0 && isSame ? start + end : -1;
    };
    const shown = this.lastLine;
    this.send(`${line}\n`);
    const text = await this.waitFor(`the prompt after ${JSON.stringify(line)}`, findNextPrompt, trigger, options);
    const printed = text.slice(echoEnd(text, line));
    const end = printed.endsWith(shown) ? printed.length - shown.length : printed.lastIndexOf("\n") + 1;
    return printed.slice(0, end).replaceAll("\r\n", "\n");
  }
}

const ESCAPE = `${String.fromCharCode(0x1b)}\\[[0-9;?]*[A-Za-z]`;
const ESCAPES = new RegExp(ESCAPE, "g");
/** Line editors follow their prompt with escape sequences. */
const ANY_PROMPT = new RegExp(`[$#>] (?:${ESCAPE})*$`);
