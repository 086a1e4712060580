// What passes between the main thread and a sandbox's thread.

import type { MessagePort } from "node:worker_threads";
import type { ClientDescriptor, InspectorDescriptor } from "../../core/index.ts";
import { MAX_SCRIPT_BYTES } from "../../core/limits.ts";

/** Facts that the script API is built from. */
export interface ApiFacts {
  readonly hartCount: number;
  readonly integerRegisters: readonly string[];
  readonly floatRegisters: readonly string[];
  readonly csrs: readonly string[];
  readonly args: readonly string[];
  readonly options: Readonly<Record<string, string>>;
}

/** Folders, with every symlink resolved. */
export interface Grants {
  readonly read: readonly string[];
  readonly write: readonly string[];
}

export interface SandboxSetup {
  readonly inspector: InspectorDescriptor;
  readonly hooks: ClientDescriptor;
  readonly backtraceModule: string;
  readonly facts: ApiFacts;
  readonly grants: Grants;
  readonly memoryBytes: number;
  readonly callbackMilliseconds: number;
  readonly preludes: readonly string[];
  readonly port: MessagePort;
  /** Indexed by `CONTROL`. */
  readonly control: Int32Array;
}

export const CONTROL = {
  /** How many messages the main thread has posted. */
  POSTED: 0,
  /** Set by the main thread, and cleared by the sandbox once it has dropped what it was doing. */
  INTERRUPT: 1,
  /** Changes whenever the sandbox enters or leaves script code; odd while it is inside. */
  TURN: 2,
  /** Whether the time limit applies to this turn. */
  IS_LIMITED: 3,
  LENGTH: 4,
} as const;

export type Task =
  /** A plugin counts as loaded when it ends or first waits. Only at a prompt may a file take as long as it likes. */
  | { readonly kind: "file"; readonly path: string; readonly as: "script" | "plugin" | "prompt" }
  | { readonly kind: "line"; readonly text: string }
  | { readonly kind: "names"; readonly path: string }
  | { readonly kind: "finish" };

export interface ErrorData {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
}

export type Reply = { readonly id: number; readonly value?: unknown; readonly error?: ErrorData };

export type ToSandbox =
  | { readonly kind: "task"; readonly id: number; readonly task: Task }
  | ({ readonly kind: "reply" } & Reply)
  | { readonly kind: "quit" };

export type Failure = {
  readonly ok: false;
  /** Complete, with the place in the user's file. */
  readonly error: string;
  readonly interrupted: boolean;
  /** The script was given a bad option. */
  readonly isUsage?: boolean;
};
export type Outcome = { readonly ok: true; readonly value: unknown } | Failure;

export const failure = (error: string): Failure => ({ ok: false, error, interrupted: false });
export const INTERRUPTED: Failure = { ok: false, error: "Interrupted", interrupted: true };

/** Why script code is stopped before it returns. */
export type Cut = "interrupted" | "too slow";

export type FromSandbox =
  | { readonly kind: "call"; readonly id: number; readonly name: string; readonly args: unknown[] }
  | { readonly kind: "outcome"; readonly id: number; readonly outcome: Outcome }
  | { readonly kind: "closed" }
  /** Calls that nothing waits for any more. */
  | { readonly kind: "cancel"; readonly ids: readonly number[] }
  /** An error outside any task. After a fatal one the sandbox can do nothing more. */
  | { readonly kind: "uncaught"; readonly error: string; readonly isFatal: boolean };

export const tooSlow = (milliseconds: number): string =>
  `the script ran for more than ${milliseconds / 1000} s without returning or awaiting; --script-timeout raises the limit`;

export const tooLarge = (path: string): string =>
  `'${path}' is larger than ${MAX_SCRIPT_BYTES >> 20} MiB, the most that a script may be; keep data in a file of its own, for files.read`;
