// One QuickJS, in a Wasm memory of fixed size. It is never disposed of: it ends with its thread.

import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSContext,
  type QuickJSHandle,
  RELEASE_SYNC,
} from "quickjs-emscripten";
import { SCRIPT_STACK_BYTES } from "../../core/limits.ts";
import type { ErrorData } from "./protocol.ts";
import type { Sources } from "./sources.ts";

const WASM_PAGE_BYTES = 1 << 16;
const JOBS_AT_ONCE = 256;

export type Handle = QuickJSHandle;
export type Argument = number | string | ArrayBuffer | Handle;

/** An exception that left script code. */
export class ScriptError extends Error {
  readonly data: ErrorData;

  constructor(data: ErrorData) {
    super(data.message);
    this.data = data;
  }
}

export class Engine {
  readonly context: QuickJSContext;

  private constructor(context: QuickJSContext) {
    this.context = context;
  }

  static async create(memoryBytes: number, sources: Sources, mustStop: () => boolean): Promise<Engine> {
    const pages = Math.ceil(memoryBytes / WASM_PAGE_BYTES);
    const wasmMemory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    const emscriptenModule = { printErr() {} } as object;
    const module = await newQuickJSWASMModuleFromVariant(newVariant(RELEASE_SYNC, { wasmMemory, emscriptenModule }));
    const runtime = module.newRuntime();
    runtime.setMaxStackSize(SCRIPT_STACK_BYTES);
    runtime.setInterruptHandler(mustStop);
    runtime.setModuleLoader(
      (name) => {
        try {
          return sources.load(name);
        } catch (error) {
          return { error: error as Error };
        }
      },
      (importer, specifier) => sources.resolve(importer, specifier),
    );
    return new Engine(runtime.newContext());
  }

  private unwrap(result: { value: Handle; error?: undefined } | { error: Handle }): Handle {
    if (!result.error) return result.value;
    const thrown = this.context.dump(result.error);
    result.error.dispose();
    if (typeof thrown?.message === "string") throw new ScriptError(thrown);
    // QuickJS throws null when it has no memory left for an error.
    if (thrown === null || thrown === "") throw new ScriptError({ name: "InternalError", message: "out of memory" });
    throw new ScriptError({ name: "Uncaught", message: typeof thrown === "string" ? thrown : JSON.stringify(thrown) });
  }

  evaluate(code: string, name: string, type: "global" | "module"): Handle {
    return this.unwrap(this.context.evalCode(code, name, { type }));
  }

  /** Takes over any handle among the arguments. */
  call(fn: Handle, ...args: Argument[]): Handle {
    const handles = args.map((arg) => this.toHandle(arg));
    try {
      return this.unwrap(this.context.callFunction(fn, this.context.undefined, handles));
    } finally {
      for (const handle of handles) handle.dispose();
    }
  }

  private toHandle(value: Argument): Handle {
    if (typeof value === "number") return this.context.newNumber(value);
    if (typeof value === "string") return this.context.newString(value);
    return value instanceof ArrayBuffer ? this.context.newArrayBuffer(value) : value;
  }

  /** An object of functions for scripts to call. */
  newFunctions(functions: Readonly<Record<string, (...args: Handle[]) => Argument | undefined>>): Handle {
    const { context } = this;
    const object = context.newObject();
    for (const [name, implementation] of Object.entries(functions)) {
      const fn = context.newFunction(name, (...args) => {
        const result = implementation(...args);
        return result === undefined ? undefined : this.toHandle(result);
      });
      context.setProp(object, name, fn);
    }
    return object;
  }

  /** A copy of an ArrayBuffer. */
  bytesOf(handle: Handle): ArrayBuffer {
    return this.context.getArrayBuffer(handle).consume(({ value }) => value.slice().buffer as ArrayBuffer);
  }

  /** Runs some of the promise jobs, and says whether any are left. */
  runJobs(): boolean {
    const { runtime } = this.context;
    if (!runtime.hasPendingJob()) return false;
    const { error } = runtime.executePendingJobs(JOBS_AT_ONCE);
    if (error) this.unwrap({ error });
    return runtime.hasPendingJob();
  }
}
