// The packets that the stub answers, one entry each. A packet whose name is here but whose arguments do not match
// gets an error; any other gets the empty reply, which means "not supported".

import type { Client } from "./client.ts";
import type { Resumption } from "./execution.ts";
import { readMemory } from "./memory.ts";
import { BAD_ADDRESS, INVALID, MAX_PACKET_BYTES, OK, type Reply, toHex } from "./packets.ts";
import { POINT_KINDS, type Point } from "./points.ts";
import { GENERAL_REGISTERS, REGISTER_BYTES, REGISTERS, type Register, targetDescription } from "./registers.ts";

type Request = readonly [
  name: RegExp,
  form: string,
  answer: (client: Client, ...args: string[]) => Reply | Promise<Reply>,
];

const NUMBER = "([0-9a-fA-F]{1,16})";
const BYTES = "((?:[0-9a-fA-F]{2})*)";
const REGISTER_DIGITS = 2 * REGISTER_BYTES;
const THREAD = "((?:p-?[0-9a-fA-F]+\\.?)?-?[0-9a-fA-F]*)";

const wide = (digits: string): bigint => BigInt(`0x${digits}`);
const number = (digits: string): number => Number.parseInt(digits, 16);
/** Registers travel with their lowest byte first. */
const swapBytes = (digits: string): string => Buffer.from(digits, "hex").reverse().toString("hex");

function register(index: number): Register {
  const found = REGISTERS.get(index);
  if (!found) throw new RangeError(`there is no register ${index}`);
  return found;
}

function readRegister({ hart }: Client, index: number): string {
  return swapBytes(BigInt.asUintN(64, register(index).read(hart)).toString(16).padStart(REGISTER_DIGITS, "0"));
}

function writeRegister({ hart }: Client, index: number, digits: string): string {
  register(index).write(hart, wide(swapBytes(digits)));
  return OK;
}

const generalRegisters = Array.from({ length: GENERAL_REGISTERS }, (_, index) => index);

function writeRegisters(client: Client, digits: string): string {
  for (const index of generalRegisters) {
    writeRegister(client, index, digits.slice(index * REGISTER_DIGITS, (index + 1) * REGISTER_DIGITS));
  }
  return OK;
}

function read({ machine, hart, isPhysical }: Client, address: string, length: string): string {
  const count = Math.min(number(length), MAX_PACKET_BYTES / 2);
  return toHex(readMemory(machine, isPhysical ? undefined : hart, wide(address), count)) || BAD_ADDRESS;
}

function write({ machine, hart, isPhysical }: Client, address: string, length: string, bytes: Uint8Array): string {
  if (bytes.length !== number(length)) return INVALID;
  try {
    if (bytes.length > 0) (isPhysical ? machine.memory : hart).write(wide(address), bytes);
    return OK;
  } catch (error) {
    if (error instanceof RangeError) return BAD_ADDRESS;
    throw error;
  }
}

function changePoint({ execution }: Client, letter: string, type: string, address: string, length: string): string {
  const point: Point = { kind: POINT_KINDS[Number(type)], address: wide(address), length: wide(length) };
  if (letter === "Z") execution.points.insert(point);
  else execution.points.remove(point);
  return OK;
}

/** `c`, `s`, `C` and `S`. A guest has no signals, so the one that GDB passes on is dropped. */
function resumeAt(client: Client, letter: string, address: string | undefined): Promise<Reply> {
  const hart = client.resumingHart ?? client.hart;
  if (address) hart.pc = wide(address);
  return client.resume({ hart: hart.id, isStep: letter.toLowerCase() === "s", isAlone: false });
}

/** For each hart, the first action that names it counts. */
function resumeHarts(client: Client, list: string): Promise<Reply> {
  const actions = list.split(";").map((action) => {
    const [, letter, thread] = new RegExp(`^([cs]|[CS][0-9a-fA-F]{2})(?::${THREAD})?$`).exec(action) ?? [];
    if (!letter) throw new RangeError(`there is no action '${action}'`);
    return { isStep: /^s/i.test(letter), hart: thread ? client.findHart(thread) : undefined };
  });
  const { harts } = client.machine;
  const chosen = harts.map((hart) => actions.find((action) => (action.hart ?? hart) === hart));
  const stepping = [client.hart, ...harts].find(({ id }) => chosen[id]?.isStep);
  const resumed = harts.filter(({ id }) => chosen[id]);
  const isAlone = resumed.length === 1 && harts.length > 1;
  const resumption: Resumption = { hart: (stepping ?? resumed[0]).id, isStep: stepping !== undefined, isAlone };
  return client.resume(resumption);
}

function selectHart(client: Client, use: string, thread: string): string {
  const hart = client.findHart(thread);
  if (use === "c") client.resumingHart = hart;
  else client.hart = hart ?? client.hart;
  return OK;
}

function describeHart(client: Client, thread: string): string {
  const { id, state } = client.findHart(thread) ?? client.hart;
  return toHex(`CPU#${id} [${state.isWaiting ? "halted " : "running"}]`);
}

function supported(client: Client, offered = ""): string {
  client.isMultiprocess = offered.split(";").includes("multiprocess+");
  const features = ["qXfer:features:read+", "vContSupported+", "multiprocess+", "QStartNoAckMode+"];
  if (client.machine.isDeterministic) features.push("ReverseStep+", "ReverseContinue+");
  return [`PacketSize=${MAX_PACKET_BYTES.toString(16)}`, ...features].join(";");
}

function readDescription(_: Client, offset: string, length: string): string {
  const text = targetDescription();
  const end = number(offset) + Math.min(number(length), MAX_PACKET_BYTES - 1);
  return `${end < text.length ? "m" : "l"}${text.slice(number(offset), end)}`;
}

function setMode(client: Client, mode: "acknowledges" | "isPhysical", isOn: boolean): string {
  client[mode] = isOn;
  return OK;
}

const REQUESTS: readonly Request[] = [
  [/^\?/, "", (client) => client.stopReply({ reason: "step" })],
  [/^g/, "", (client) => generalRegisters.map((index) => readRegister(client, index)).join("")],
  [/^G/, `([0-9a-fA-F]{${GENERAL_REGISTERS * REGISTER_DIGITS}})`, writeRegisters],
  [/^p/, NUMBER, (client, index) => readRegister(client, number(index))],
  [/^P/, `${NUMBER}=([0-9a-fA-F]{16})`, (client, index, digits) => writeRegister(client, number(index), digits)],
  [/^m/, `${NUMBER},${NUMBER}`, read],
  [/^M/, `${NUMBER},${NUMBER}:${BYTES}`, (client, at, n, data) => write(client, at, n, Buffer.from(data, "hex"))],
  [/^X/, `${NUMBER},${NUMBER}:(.*)`, (client, at, n, data) => write(client, at, n, Buffer.from(data, "latin1"))],
  [/^(?=[Zz][0-4])/, `(.)(.),${NUMBER},${NUMBER}`, changePoint],

  [/^(?=[cs])/, `(.)${NUMBER}?`, resumeAt],
  [/^(?=[CS])/, `(.)[0-9a-fA-F]{2}(?:;${NUMBER})?`, resumeAt],
  [/^vCont\?/, "", () => "vCont;c;C;s;S"],
  [/^vCont;/, "(.+)", resumeHarts],
  [/^b(?=[cs])/, "(.)", (client, letter) => client.goBack(letter === "s")],
  [/^D/, "(?:;[0-9a-fA-F]+)?", (client) => client.detach()],
  [/^k/, "", (client) => client.kill()],
  [/^vKill;/, NUMBER, (client) => client.kill(OK)],

  [/^H/, `([cg])${THREAD}`, selectHart],
  [/^T/, THREAD, (client, thread) => (client.findHart(thread) ? OK : INVALID)],
  [/^qC$/, "", (client) => `QC${client.threadId(client.hart.id)}`],
  [/^qfThreadInfo/, "", (client) => `m${client.machine.harts.map(({ id }) => client.threadId(id)).join(",")}`],
  [/^qsThreadInfo/, "", () => "l"],
  [/^qThreadExtraInfo,/, THREAD, describeHart],

  [/^qSupported/, "(?::(.*))?", supported],
  [/^qXfer:features:read:/, `target\\.xml:${NUMBER},${NUMBER}`, readDescription],
  // The guest was there before GDB, so quitting GDB detaches and does not kill.
  [/^qAttached/, ".*", () => "1"],
  [/^!/, "", () => OK],
  [/^QStartNoAckMode/, "", (client) => setMode(client, "acknowledges", false)],
  [/^qRcmd,/, BYTES, (client, text) => client.monitor(Buffer.from(text, "hex").toString())],
  [/^qqemu\.PhyMemMode/, "", (client) => String(Number(client.isPhysical))],
  [/^Qqemu\.PhyMemMode:/, "([01])", (client, mode) => setMode(client, "isPhysical", mode === "1")],
];

/** Throws a `RangeError` for a register or hart that is not there. */
export function answer(client: Client, payload: string): Reply | Promise<Reply> {
  const request = REQUESTS.find(([name]) => name.test(payload));
  if (!request) return "";
  const [name, form, respond] = request;
  const match = new RegExp(`^${form}$`, "s").exec(payload.replace(name, ""));
  return match ? respond(client, ...match.slice(1)) : INVALID;
}
