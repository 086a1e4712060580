// What the caller of a script, a plugin or a session decides for it.

/** Runs on the main thread, and may give a promise. Its arguments and result are plain data. */
export type MainFunction = (args: unknown[], signal: AbortSignal) => unknown;

export interface Extension {
  /** Script that runs once the API is there. It sees `host.call(name, ...args)`, which blocks, and `host.start`. */
  readonly prelude?: string;
  readonly functions?: Readonly<Record<string, MainFunction>>;
}

/** The script waits for a promise that this gives, so a slow reader slows it instead of filling memory. */
export type Write = (text: string) => void | Promise<void>;

export interface SandboxSettings {
  readonly args?: readonly string[];
  readonly options?: Readonly<Record<string, string>>;
  /** The only folders that it may read, and write. */
  readonly allowRead?: readonly string[];
  readonly allowWrite?: readonly string[];
  readonly memoryBytes?: number;
  /** How long a callback may run, and the script itself between two awaits. */
  readonly callbackMilliseconds?: number;
  readonly stdout?: Write;
  readonly stderr?: Write;
  readonly extensions?: readonly Extension[];
}

export const writeTo =
  (stream: NodeJS.WritableStream): Write =>
  (text) =>
    new Promise((resolve) => stream.write(text, () => resolve()));
