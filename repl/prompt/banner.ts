// The first lines that the prompt shows.

import type { Controller } from "../../core/index.ts";
import { byteSize } from "../../core/index.ts";
import { bold, dim, type Line, plural, table } from "../text.ts";
import type { PromptSettings } from "./settings.ts";

const DEMO_IDEAS = [
  [".console", "use the guest's shell; Ctrl-A c comes back"],
  [".catch then .run crash then .bt", "find out why a program crashes"],
  [".run spin 1 99999 & then .top", "watch the emulator at work"],
];

export function banner(machine: Controller, start: PromptSettings["start"]): Line[] {
  if (start === "console")
    return ["", dim("This is hartscope's prompt: .help lists the commands, and Ctrl-A c goes back.")];
  const size = `${plural(machine.harts.length, "hart")}, ${byteSize(BigInt(machine.inspector.shared.ram.length))}`;
  const title: Line = [bold("hartscope"), ` (RV64, ${size}). Type .help for the commands, or JavaScript.`];
  if (start === "run") return [title, "The guest is running: .console types at it, and Ctrl-C pauses it."];
  if (start === "paused") return [title, "The guest is paused: .run or .console starts it."];
  const steps = (idea: string): Line =>
    idea.split(/( then )/).map((part, index) => (index % 2 ? dim(part) : bold(part)));
  const ideas = table(DEMO_IDEAS.map(([idea, text]) => [["  ", steps(idea)], text]));
  return [title, "The demo guest is paused at its shell. Try:", ...ideas];
}
