// The RISC-V project's own ISA tests, in both tiers. HARTSCOPE_RISCV_TESTS names a folder of built programs.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseElf } from "../../../core/board/elf.ts";
import { RAM } from "../../support/assemble.ts";
import { openBareMachine, PATIENCE, TIERS } from "../../support/machines.ts";

const FOLDER = process.env.HARTSCOPE_RISCV_TESTS;
const PROGRAM = /^rv64(ui|um|ua|uf|ud|uc|uzb[abcs]|uzicond|mi|si)-[pv]-[\w-]+$/;

/** A machine serves one address of `tohost`, so programs that agree on it can share one. */
function groupsOfPrograms() {
  const programs = readdirSync(FOLDER)
    .filter((name) => PROGRAM.test(name))
    .map((name) => ({ name, ...parseElf(readFileSync(join(FOLDER, name)), name) }));
  assert.ok(programs.length > 0, `${FOLDER} holds no program with a name like rv64ui-p-add`);
  return Map.groupBy(programs, ({ symbols }) => symbols.find(({ name }) => name === "tohost").address).values();
}

function run(machine, { segments }) {
  machine.reset();
  machine.memory.write(RAM, new Uint8Array(1 << 20));
  for (const { address, data } of segments) machine.memory.write(address, data);
  return machine.exited(PATIENCE);
}

for (const tier of TIERS) {
  (FOLDER ? test : test.skip)(`${tier}: every program passes`, async () => {
    const failures = [];
    let count = 0;
    for (const programs of groupsOfPrograms()) {
      const machine = await openBareMachine({ tier, kernel: join(FOLDER, programs[0].name) });
      try {
        for (const program of programs) {
          const status = await run(machine, program);
          if (status !== 0) failures.push(`${program.name}: status ${status}`);
          count++;
        }
      } finally {
        await machine.close();
      }
    }
    console.log(`${tier}: ${count - failures.length} of ${count} programs pass`);
    assert.equal(failures, []);
  });
}

test.run();
