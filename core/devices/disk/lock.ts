// Lets a disk image have one writer, or any number of readers. The runtimes have no flock, so each user
// leaves a claim in the temporary folder and then looks for others: of two that race, at least one sees
// the other. A claim names its process, so one that a killed emulator left is known to be void.

import { type BigIntStats, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileErrorReason } from "../../describe.ts";
import { inputError } from "../../errors.ts";

const CLAIM = /^hartscope-lock-(\d+-\d+)-(read|write)-([1-9]\d*)-(\d+)-/;
const UNKNOWN = "0";
/** Of the fields of /proc/PID/stat that follow the command's name. */
const [STATE_FIELD, THREADS_FIELD, START_FIELD] = [0, 17, 19];

function statusOf(pid: number): string[] | undefined {
  try {
    const status = readFileSync(`/proc/${pid}/stat`, "latin1");
    return status.slice(status.lastIndexOf(")") + 2).split(" ");
  } catch {
    return undefined;
  }
}

/** Where /proc can be read, neither a zombie nor a later process with the same number counts. */
function isRunning(pid: number, started: string): boolean {
  const status = statusOf(pid);
  if (status) {
    const isZombie = status[STATE_FIELD] === "Z" && status[THREADS_FIELD] === "1";
    return !isZombie && (started === UNKNOWN || started === status[START_FIELD]);
  }
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

/** Another user's claim cannot be removed, and need not be. */
function remove(path: string): void {
  try {
    rmSync(path);
  } catch {}
}

const held = new Set<string>();
const releaseAll = (): void => held.forEach(remove);

/** Gives the function that lets go of it. `name` is for error messages. */
export function lockImage({ dev, ino }: BigIntStats, writes: boolean, name: string): () => void {
  const image = [dev, ino].map((number) => BigInt.asUintN(64, number)).join("-");
  const started = statusOf(process.pid)?.[START_FIELD] ?? UNKNOWN;
  const own = `hartscope-lock-${image}-${writes ? "write" : "read"}-${process.pid}-${started}-${Math.random().toString(36).slice(2)}`;
  const folder = tmpdir();
  const path = join(folder, own);
  function release(): void {
    remove(path);
    held.delete(path);
    if (held.size === 0) process.off("exit", releaseAll);
  }

  let claims: string[];
  try {
    writeFileSync(path, "", { flag: "wx" });
    claims = readdirSync(folder).filter((file) => CLAIM.test(file) && file !== own);
  } catch (error) {
    remove(path);
    throw inputError(`cannot lock ${name} in ${folder}, which TMPDIR can replace: ${fileErrorReason(error)}`);
  }
  if (held.size === 0) process.on("exit", releaseAll);
  held.add(path);

  for (const claim of claims) {
    const [, claimed, use, pid, since] = CLAIM.exec(claim) ?? [];
    // Void claims on other images go too, since those images may never be opened again.
    if (!isRunning(Number(pid), since)) remove(join(folder, claim));
    else if (claimed === image && (writes || use === "write")) {
      release();
      const doing = use === "write" ? "writing" : "reading";
      throw inputError(
        `${name} is in use: process ${pid} is ${doing} it; stop that emulator, or use a copy of the image`,
      );
    }
  }
  return release;
}
