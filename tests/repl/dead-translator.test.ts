// A translator that dies must end every wait, even that of a hart which is waiting for its code.

import { pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { EngineError, openMachine } from "../../core/index.ts";
import { scratch } from "../support/command.ts";

const thrower = scratch("thrower.mjs", `export default () => ({ translated() { throw new Error("no more"); } });`);

for (const tier of ["auto", "wasm"]) {
  test(`in tier ${tier}, a translator that throws fails the wait with its reason, and the machine closes`, async () => {
    const machine = await openMachine({ tier, observer: { module: pathToFileURL(thrower).href } });
    try {
      machine.serial.send("spin 1 99999\n");
      const error = await machine.exited().catch((thrown) => thrown);
      assert.instance(error, EngineError);
      assert.match(error.message, /translator.*no more/);
    } finally {
      await machine.close();
    }
  });
}

test.run();
