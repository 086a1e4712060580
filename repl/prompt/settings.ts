// What the command line tells the prompt.

import type { PluginHost, SandboxSettings } from "../../plugins/index.ts";

export interface PromptSettings {
  /**
   * `demo` boots the demo guest to its shell and suggests things to try. `run` lets the guest run behind the
   * prompt, and `paused` leaves it as it is. `console` is for Ctrl-A c under `-nographic`, and has no banner.
   */
  readonly start: "demo" | "run" | "paused" | "console";
  /** Ends the prompt, which then restores the terminal and returns. */
  readonly signal?: AbortSignal;
  /** False when the guest's console goes somewhere else. */
  readonly showsConsole?: boolean;
  /** The plugins that are loaded already. The caller finishes them. */
  readonly plugins?: PluginHost;
  /** Gets the function through which those plugins can print without garbling the line being typed. */
  readonly redirectPlugins?: (write: (text: string) => void) => void;
  readonly sandbox?: SandboxSettings;
}
