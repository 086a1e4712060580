// Hunts for the demo's lost update by trying one interleaving after another, and then repeats it.
//   hartscope run scripts/campaigns/find-race.ts --deterministic -smp 2

const SEEDS = 200;

await serial.expect("$ ");
const atPrompt = await machine.snapshot();

async function raceWith(seed: number): Promise<string> {
  await machine.restore(atPrompt);
  machine.setSeed(seed);
  return (await serial.command("race 100")).trim();
}

let [seed, output] = [0, ""];
while (!output.includes("lost") && seed < SEEDS) {
  output = await raceWith(++seed);
  console.log(`seed ${seed}: ${output}`);
}
assert(output.includes("lost"), `none of ${SEEDS} seeds lost an update; does the machine have two harts?`);

const counts = harts.map(({ instret }) => instret).join();
assert((await raceWith(seed)) === output && harts.map(({ instret }) => instret).join() === counts);
console.log(`seed ${seed} repeats it, to the instruction`);
