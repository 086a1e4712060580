// Runs xv6's usertests and prints each test's result. The exit status is 1 unless all pass.
//   hartscope run scripts/grade-usertests.ts XV6-OPTIONS [-- TEST]

const [which = "-q"] = args;
const patience = { timeout: 600_000 };
const results: { test: string; result: string; instructions: number }[] = [];
const retired = (): number => harts.reduce((sum, hart) => sum + Number(hart.instret), 0);

await serial.expect("$ ", patience);
serial.send(`usertests ${which}\n`);

let [verdict, before] = ["", retired()];
while (!verdict) {
  const text = await serial.expect(/(OK|FAILED|PASSED|TESTS EXECUTED|failed|panic: .*)\r?\n/, patience);
  const test = /test (\w+): /.exec(text)?.[1];
  const lastLine = text.trim().split("\n").at(-1) ?? "";
  if (/TESTS|panic: |exec usertests failed|lost some free pages/.test(lastLine)) verdict = lastLine;
  if (test) results.push({ test, result: "FAILED", instructions: 0 });
  // A test may print lines of its own before its result.
  const running = results.at(-1);
  if (running && /(OK|FAILED)$/.test(lastLine) && !verdict) {
    Object.assign(running, { result: lastLine.endsWith("OK") ? "ok" : "FAILED", instructions: retired() - before });
    before = retired();
  }
}

console.table(results);
console.log(`${results.filter(({ result }) => result === "ok").length} of ${results.length} passed`);
assert(results.length > 0 && verdict.includes("ALL TESTS PASSED"), verdict);
