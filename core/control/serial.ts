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
import {
  ANY_PROMPT,
  echoEnd,
  type FindEnd,
  lastLineOf,
  matchEnd,
  type Pattern,
  Transcript,
  type TranscriptState,
  withoutEscapes,
} from "./transcript.ts";
import type { WaitOptions, Waits } from "./waits.ts";

/** No prompt, with the escape sequences after it, is longer. */
const PROMPT_REACH = 256;

/** The console in a snapshot. */
export interface ConsoleState extends TranscriptState {
  /** On the guest's end of the line, and not yet read. */
  readonly input: Uint8Array;
  readonly outputBytes: number;
  readonly unsent: Uint8Array;
  /** In deterministic mode, the step at which `unsent` is next offered to the guest. */
  readonly feedAt?: number;
}

/** In deterministic mode, this decides when input reaches the guest. */
interface Inlet {
  admitInput(): void;
  readonly feedAt: number;
}

const triggerFor = (pattern: Pattern): Trigger => ({
  pattern,
  reach: typeof pattern === "string" ? pattern.length : MAX_UNREAD_CHARACTERS,
});

function promptTrigger(prompt: Pattern | undefined): Trigger {
  if (prompt === undefined) return { pattern: ANY_PROMPT, reach: PROMPT_REACH };
  // A caller's expression is matched against part of the output, so only this thread can judge it.
  return typeof prompt === "string" ? triggerFor(prompt) : EVERY_BYTE;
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
  private readonly transcript = new Transcript();
  private unsent: Uint8Array[] = [];
  private isMuted = false;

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
    this.transcript.append(bytes);
    this.output.emit(bytes);
  }

  /** The harts must be still, here and in the three methods that follow. */
  save(): ConsoleState {
    this.exchange();
    const input = this.rings.input.take();
    this.rings.input.push(input);
    const unsent = Buffer.concat(this.unsent);
    const feedAt = unsent.length > 0 ? this.inlet?.feedAt : undefined;
    return { input, outputBytes: this.outputBytes, unsent, feedAt, ...this.transcript.save() };
  }

  /** Restores the guest's end. */
  restoreLine({ input, outputBytes }: ConsoleState): void {
    this.rings.output.take();
    this.rings.input.take();
    this.rings.input.push(input);
    this.outputBytes = outputBytes;
  }

  restoreHost(state: ConsoleState): void {
    this.transcript.restore(state);
    this.unsent = state.unsent.length > 0 ? [state.unsent] : [];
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
      if (before > this.outputBytes) this.transcript.undo(before - this.outputBytes);
      this.publish();
    };
  }

  /** In deterministic mode, tells the harts' thread what to stop at. */
  private publish(): void {
    if (!this.inlet) return;
    const { read } = this.state.output;
    const { unread, partial = [] } = this.transcript.save();
    this.gate.holding(() =>
      publishTriggers(timelineOf(this.shared), [...this.triggers], { unread, partial, seen: read }),
    );
  }

  lastLines(): string {
    return this.transcript.lastLines();
  }

  private async waitFor(what: string, findEnd: FindEnd, trigger: Trigger, options: WaitOptions): Promise<string> {
    this.exchange();
    const watch = (done: (text: string) => void): (() => void) => {
      const own = { ...trigger };
      this.triggers.add(own);
      this.publish();
      const stopListening = this.output.add(() => {
        const text = this.transcript.consume(findEnd);
        if (text !== undefined) done(text);
      });
      return () => {
        stopListening();
        this.triggers.delete(own);
        this.publish();
      };
    };
    return this.transcript.consume(findEnd) ?? this.waits.until(what, options, watch);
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
    const trigger = promptTrigger(prompt);
    const { transcript } = this;
    this.exchange();
    if (transcript.unread !== "" || findPrompt(transcript.lastLine) < 0) {
      const isShowing = findPrompt(lastLineOf(transcript.lastLine + transcript.unread)) >= 0;
      await this.waitFor("a prompt", isShowing ? (text) => text.length : findPrompt, trigger, options);
    }
    // The same prompt again is a surer sign than one that merely looks like a prompt.
    const sign = withoutEscapes(transcript.lastLine).slice(-2);
    const findNextPrompt = (text: string): number => {
      const start = echoEnd(text, line);
      const end = start === 0 ? -1 : findPrompt(text.slice(start));
      const isSame = prompt !== undefined || withoutEscapes(text).endsWith(sign);
      return end >= 0 && isSame ? start + end : -1;
    };
    const shown = transcript.lastLine;
    this.send(`${line}\n`);
    const text = await this.waitFor(`the prompt after ${JSON.stringify(line)}`, findNextPrompt, trigger, options);
    const printed = text.slice(echoEnd(text, line));
    const end = printed.endsWith(shown) ? printed.length - shown.length : printed.lastIndexOf("\n") + 1;
    return printed.slice(0, end).replaceAll("\r\n", "\n");
  }
}
