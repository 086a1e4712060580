// Replays the transcripts in the README and the manual in a real terminal, each on a fresh demo guest.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { COMMANDS } from "../../repl/prompt/commands/table.ts";
import { ROOT } from "../support/command.ts";
import { closeScreens, hasPty, openScreen } from "../support/terminal.ts";

const LABEL = "hartscope> ";
const read = (page) => readFileSync(join(ROOT, page), "utf8");

for (const page of ["README.md", "docs/prompt.md"]) {
  const transcripts = [...read(page).matchAll(/^```\w*\n(.*?)\n```$/gms)]
    .map(([, block]) => block)
    .filter((block) => block.startsWith(LABEL));

  test(`${page} has a transcript`, () => assert.ok(transcripts.length > 0));

  for (const transcript of transcripts) {
    const typed = transcript.split("\n").filter((line) => line.startsWith(LABEL));
    (hasPty ? test : test.skip)(`${page}: the transcript from '${typed[0]}' is what the screen shows`, async () => {
      const screen = await openScreen([], { columns: 120 });
      const start = screen.lines.length - 1;
      for (const line of typed) await screen.enter(line.slice(LABEL.length));
      const shown = screen.lines.slice(start, -1).join("\n");
      await screen.quit();
      assert.fixture(shown, transcript);
    });
  }
}

test("the manual lists every command as .help does", () => {
  const rows = COMMANDS.map(
    ({ name, usage, summary }) => `| \`${`.${name} ${usage}`.trim().replaceAll("|", "\\|")}\` | ${summary} |`,
  );
  assert.equal(
    read("docs/prompt.md")
      .replace(/ +/g, " ")
      .match(/^\| `\..*/gm),
    rows,
  );
});

test.after(closeScreens);
test.run();
