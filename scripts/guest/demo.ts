// Builds the demo OS. The same compiler gives the same bytes in any checkout.
// Usage: npm run guest:demo [-- OUTPUT.elf]

import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { crossCompile, FREESTANDING } from "./toolchain.ts";

const ROOT = realpathSync(fileURLToPath(new URL("../..", import.meta.url)));
const FOLDERS = ["kernel", "library", "programs"];

const TARGET = ["-march=rv64imac_zicsr_zifencei", "-mabi=lp64", ...FREESTANDING];
// Every function in the source stays a function with a frame, so that hooks and backtraces find it.
const DEBUGGABLE = ["-O1", "-g", "-fno-inline", "-fno-omit-frame-pointer", "-fno-shrink-wrap", "-fno-ipa-pure-const"];
// GCC passes only the second of these on to the assembler.
const RELATIVE_PATHS = [`-ffile-prefix-map=${ROOT}=.`, `-fdebug-prefix-map=${ROOT}=.`];
const COMPILE = ["-std=gnu2x", ...DEBUGGABLE, "-gno-variable-location-views", ...RELATIVE_PATHS];

function build(scratch: string): Uint8Array {
  const objects = FOLDERS.flatMap((folder) => {
    mkdirSync(join(scratch, folder));
    const sources = readdirSync(join(ROOT, "guest", folder)).filter((file) => /\.[cS]$/.test(file));
    return sources.sort().map((file) => {
      const object = `${folder}/${file.slice(0, -1)}o`;
      crossCompile([...TARGET, ...COMPILE, "-c", `guest/${folder}/${file}`, "-o", join(scratch, object)], ROOT);
      return object;
    });
  });
  const link = ["-T", join(ROOT, "guest/demo.ld"), "-Wl,--discard-locals,--fatal-warnings"];
  crossCompile([...TARGET, ...link, ...objects, "-o", "demo.elf"], scratch);
  return readFileSync(join(scratch, "demo.elf"));
}

const output = resolve(process.argv[2] ?? join(ROOT, "guest/demo.elf"));
const scratch = mkdtempSync(join(tmpdir(), "hartscope-demo-"));
try {
  const image = build(scratch);
  writeFileSync(output, image);
  console.log(`${output}: ${image.length} bytes`);
} catch (error) {
  console.error(`cannot build the demo guest: ${(error as Error).message}`);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true });
}
