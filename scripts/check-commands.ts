// Logs in if the guest asks, runs commands at its shell, and checks what they print.
//   hartscope run scripts/check-commands.ts [OPTIONS] [-- USER PASSWORD]

const [user = "root", password = ""] = args;
const patience = { timeout: 120_000 };

/** Each command, and what its output must hold. */
const CHECKS: [command: string, expected: string | RegExp][] = [
  ["echo hello there", "hello there"],
  ["ls", /\w+/],
];

const SHELL_OR_QUESTION = /(login:|[Pp]assword:|[$#]) $/;
let shown = await serial.expect(SHELL_OR_QUESTION, patience);
for (let answers = 0; shown.endsWith(": "); answers++) {
  assert(answers < 2, `could not log in as ${user}`);
  serial.send(`${shown.endsWith("login: ") ? user : password}\n`);
  shown = await serial.expect(SHELL_OR_QUESTION, patience);
}

for (const [command, expected] of CHECKS) {
  assert.match(await serial.command(command, patience), expected);
  console.log(`ok  ${command}`);
}
