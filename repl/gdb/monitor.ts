// GDB's `monitor` command: a line for the script sandbox, which starts at the first such line.

import type { Session as Sandbox } from "../../plugins/index.ts";
import type { Session } from "../tasks.ts";

type Print = (text: string) => void;

const HELP = `monitor EXPR          evaluate a line of script, such as harts[0].csrs.satp or machine.stats()
monitor system_reset  put the machine back at reset
monitor quit          end hartscope
`;

export class Monitor {
  private readonly session: Session;
  private readonly quit: () => void;
  private sandbox: Sandbox | undefined;
  /** Set while a line runs. What its hooks print later goes to stderr. */
  private print: Print | undefined;

  constructor(session: Session, quit: () => void) {
    this.session = session;
    this.quit = quit;
  }

  private async open(): Promise<Sandbox> {
    const { openSession } = await import("../../plugins/index.ts");
    const write = (text: string): void => void (this.print ? this.print(text) : process.stderr.write(text));
    return openSession(this.session.machine, { ...this.session.line.sandbox, stdout: write, stderr: write });
  }

  async run(command: string, print: Print, signal: AbortSignal): Promise<void> {
    const line = command.trim();
    if (line === "" || line === "help") return print(HELP);
    if (line === "system_reset") return this.session.machine.reset();
    if (line === "quit") return this.quit();
    this.print = print;
    try {
      this.sandbox ??= await this.open();
      const result = await this.sandbox.evaluate(line, { signal });
      const text = result.ok ? result.text : result.error;
      if (text) print(`${text}\n`);
    } finally {
      this.print = undefined;
    }
  }

  async close(): Promise<void> {
    await this.sandbox?.close();
  }
}
