// A timeline of function calls in the Chrome trace format. One microsecond in it is one instruction.
//
// A return is matched with the call that had the same stack pointer, which follows a kernel from one
// task's stack to another's. Each stack is a track.

const { limit, where } = definePlugin({
  summary: "a timeline of function calls, as JSON that Perfetto opens",
  filtered: true,
  options: { limit: { default: 500000, help: "stop after this many calls; 0 for no limit" } },
});

interface Track {
  readonly id: number;
  readonly frames: Frame[];
}
interface Frame {
  readonly track: Track;
  readonly key: string;
  readonly name: string;
  readonly sp: bigint;
  readonly start: number;
}

const open = new Map<string, Frame>();
/** The track of each user address space, and the one that each hart last used in each other privilege. */
const current = new Map<string, Track>();
const tracks: Track[] = [];
const lastSeen = harts.map(({ instret }) => instret);
let [now, calls] = [0, 0];

const emit = (event: object): void => console.log(`,${JSON.stringify({ pid: 1, ...event })}`);

function newTrack(name: string): Track {
  const track = { id: tracks.length + 1, frames: [] };
  tracks.push(track);
  emit({ ph: "M", tid: track.id, name: "thread_name", args: { name } });
  return track;
}

function closeWhile({ id, frames }: Track, isOver: (frame: Frame) => boolean): void {
  for (let frame = frames.at(-1); frame && isOver(frame); frame = frames.at(-1)) {
    frames.pop();
    open.delete(frame.key);
    emit({ ph: "X", tid: id, name: frame.name, ts: frame.start, dur: now - frame.start });
  }
}

console.log(`[${JSON.stringify({ pid: 1, ph: "M", name: "process_name", args: { name: "guest" } })}`);

const hook = on("jump", { ...where, role: ["call", "return"], include: ["instret", "sp", "space"] }, (jump) => {
  const { hart, priv, sp, instret } = jump;
  now += Math.max(0, Number(instret - lastSeen[hart]));
  lastSeen[hart] = instret;
  const owner = priv === "U" ? `user 0x${jump.space.toString(16)}` : `${priv} mode, hart ${hart}`;
  const key = `${priv === "U" ? owner : priv} ${sp}`;
  const earlier = open.get(key);
  const track = earlier?.track ?? current.get(owner) ?? newTrack(owner);
  current.set(owner, track);
  // Frames at or below this one have returned, or were abandoned, as by a longjmp.
  if (earlier || jump.role === "call") closeWhile(track, (frame) => frame.sp <= sp);
  else if (priv !== "U" && track.frames.length > 0) current.delete(owner);
  if (jump.role !== "call") return;
  const frame = { track, key, name: symbols.name(jump.to), sp, start: now };
  track.frames.push(frame);
  open.set(key, frame);
  if (++calls !== limit) return;
  hook.off();
  emit({ ph: "i", tid: track.id, name: "limit reached", ts: now, s: "g" });
});

onExit(() => {
  for (const track of tracks) closeWhile(track, () => true);
  console.log("]");
});
