// What the command line tells the prompt.

export interface PromptSettings {
  /**
   * `demo` boots the demo guest to its shell and suggests things to try. `run` lets the guest run behind the
   * prompt, and `paused` leaves it as it is. `console` is for Ctrl-A c under `-nographic`, and has no banner.
   */
  readonly start: "demo" | "run" | "paused" | "console";
  /** Ends the prompt, which then restores the terminal and returns. */
  readonly signal?: AbortSignal;
}
