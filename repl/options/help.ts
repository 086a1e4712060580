// The text of `-help`. Each option begins its line, as in QEMU's, because Makefiles search it for `^-gdb`.

import type { Option } from "./option.ts";
import { OPTION_GROUPS } from "./table.ts";

const USAGE = `hartscope: a scriptable full-system RISC-V emulator

hartscope [OPTIONS]                        the prompt, on your guest or the demo guest
hartscope -nographic [OPTIONS]             the guest's console on stdio, as qemu-system-riscv64
hartscope run SCRIPT [OPTIONS] [-- ARGS]   run a .ts or .js script against the guest, then exit
hartscope campaign SCRIPT [OPTIONS]        run many fault experiments
hartscope campaign merge FILE...           join the results of a campaign's shards
hartscope plugins                          list the bundled plugins and their options
hartscope isa check|status|show|asm|disasm work with instruction definitions
hartscope ir opt|run|wasm FILE             work with the IR`;

const STATUSES = `Exit status: the guest's when it powers off; 1 when a script throws; 2 for a bad command line or input
file; 124 on --timeout; 128 plus the number of a signal.`;

const HELP_COLUMN = 30;

function optionLines({ name, aliases = [], value, help }: Option): string {
  const form = [name, ...aliases].join(", ") + (value ? ` ${value}` : "");
  return form.length < HELP_COLUMN - 1 ? form.padEnd(HELP_COLUMN) + help : `${form}\n${" ".repeat(HELP_COLUMN)}${help}`;
}

export function helpText(): string {
  const groups = OPTION_GROUPS.map(({ title, options }) => [`${title}:`, ...options.map(optionLines)].join("\n"));
  return [USAGE, ...groups, STATUSES].join("\n\n");
}
