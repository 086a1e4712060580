import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { JUMP_MODES, TIERS } from "../../../core/index.ts";
import { VIRTIO_SLOTS } from "../../../core/limits.ts";
import { stdioUser } from "../../../repl/options/combinations.ts";
import { helpText } from "../../../repl/options/help.ts";
import { parseCommandLine } from "../../../repl/options/parse.ts";
import { OPTIONS } from "../../../repl/options/table.ts";
import { UsageError } from "../../../repl/status.ts";

const parse = (text) => parseCommandLine(text.trim().split(/\s+/).filter(Boolean));
/** Without the settings that were not given. */
const given = (value) =>
  Array.isArray(value)
    ? value.map(given)
    : Object.fromEntries(Object.entries(value).filter(([, v]) => v !== undefined));

test("xv6's flags give its machine", () => {
  const { machine, gdb, startsPaused } = parse(`
    -machine virt -bios none -kernel kernel/kernel -m 128M -smp 3 -nographic -global virtio-mmio.force-legacy=false
    -drive file=fs.img,if=none,format=raw,id=x0 -device virtio-blk-device,drive=x0,bus=virtio-mmio-bus.0
    -S -gdb tcp::26000`);
  const { bios, kernel, ramBytes, harts, legacyVirtio, drives } = machine;
  assert.equal([bios, kernel, ramBytes, harts, legacyVirtio], ["none", "kernel/kernel", 2 ** 27, 3, false]);
  assert.equal(given(drives), [{ path: "fs.img", slot: 0 }]);
  assert.equal([gdb, startsPaused], [{ host: "127.0.0.1", port: 26000 }, true]);
});

for (const [words, setting, value] of [
  ["-m 64", "ramBytes", 2 ** 26],
  ["-m 1.5G", "ramBytes", 3 * 2 ** 29],
  ["--m size=2048k", "ramBytes", 2 ** 21],
  ["-m 1048577B", "ramBytes", 2 ** 20 + 8192],
  ["-m 1G -m 2G", "ramBytes", 2 ** 31],
  ["-smp cpus=4", "harts", 4],
  ["-smp sockets=2,cores=3", "harts", 6],
  ["-smp 4,cores=2,maxcpus=4", "harts", 4],
  ["-accel tcg,thread=single", "parallel", false],
  ["-global driver=virtio-mmio,property=force-legacy,value=off", "legacyVirtio", false],
  ["-semihosting-config enable=on,target=native", "semihosting", true],
  ["-M type=virt,accel=tcg -cpu rv64 -net none -no-reboot", "noReboot", true],
  ["--kernel=a,b=c", "kernel", "a,b=c"],
  ["-append -s", "append", "-s"],
  ...TIERS.map((tier) => [`--tier ${tier}`, "tier", tier]),
  ...JUMP_MODES.map((jumps) => [`-jumps=${jumps}`, "jumps", jumps]),
]) {
  test(`${words} sets ${setting}`, () => assert.is(parse(words).machine[setting], value));
}

test("two commas stand for one", () => {
  assert.is(parse("-drive file=a,,b,,,readonly=on").machine.drives[0].path, "a,b,");
});

test("devices fill the slots from the top in their order, round those that name a bus", () => {
  const { drives, rngs, sharedFolders } = parse(`
    -object rng-random,filename=/dev/urandom,id=r -device virtio-rng-device,rng=r
    -device virtio-9p-device,fsdev=f,mount_tag=host -fsdev local,id=f,path=share,security_model=none,readonly=on
    -drive file=b,if=virtio,snapshot=off -device virtio-blk-device,drive=a,bus=virtio-mmio-bus.6 -drive file=a,id=a
    -snapshot`).machine;
  assert.equal(rngs, [{ slot: VIRTIO_SLOTS - 1 }]);
  assert.equal(sharedFolders, [{ path: "share", tag: "host", isReadOnly: true, slot: 5 }]);
  assert.equal(given(drives), [
    { path: "a", isSnapshot: true, slot: 6 },
    { path: "b", isSnapshot: false, slot: 4 },
  ]);
});

test("a loader takes a file, a value in either byte order, or a start address", () => {
  const { loaders } = parse(`
    -device loader,file=f,addr=0x80200000,force-raw=on -device loader,addr=0x80000000,cpu-num=1
    -device loader,addr=8,data=0x1234,data-len=4 -device loader,addr=8,data=0x1234,data-len=2,data-be=on`).machine;
  assert.equal(given(loaders), [
    { file: "f", isRaw: true, address: 0x8020_0000n },
    { address: 0x8000_0000n, hart: 1 },
    { data: Uint8Array.of(0x34, 0x12, 0, 0), address: 8n },
    { data: Uint8Array.of(0x12, 0x34), address: 8n },
  ]);
});

test("GDB's port is on loopback unless an address is given", () => {
  assert.equal(parse("-s").gdb, { host: "127.0.0.1", port: 1234 });
  assert.equal(parse("-gdb tcp:[::1]:9,server,nowait").gdb, { host: "::1", port: 9 });
});

test("-dfilter takes QEMU's three forms of a range", () => {
  assert.equal(parse("-d exec -dfilter 0x10..0x1f,0x10+16,0x1f-0x10").log.ranges, Array(3).fill([0x10n, 0x20n]));
});

test("words after -- are the script's, whatever they look like", () => {
  const { command, operands, scriptArgs, machine } = parse("run -smp 2 a.ts -- -smp 3 --");
  assert.equal([command, operands, scriptArgs, machine.harts], ["run", ["a.ts"], ["-smp", "3", "--"], 2]);
});

for (const [words, user] of [
  ["", "prompt"],
  ["-serial null", "prompt"],
  ["-nographic", "console"],
  ["-nographic -serial mon:stdio", "console"],
  ["-nographic -monitor none", "plain"],
  ["-display none -serial stdio", "plain"],
  ["-nographic -serial pty", "nobody"],
  ["-nographic -serial pty -monitor stdio", "prompt"],
  ["run a.ts -nographic", "script"],
]) {
  test(`with '${words}', stdio goes to: ${user}`, () => assert.is(stdioUser(parse(words)), user));
}

for (const [words, message] of [
  ["-kernal k", "unknown option -kernal; did you mean -kernel?"],
  ["--nografic", "did you mean -nographic?"],
  ["--check", "did you mean --check-jumps?"],
  ["--frobnicate", "see hartscope -help"],
  ["-kernel", "-kernel needs a value; write -kernel FILE"],
  ["-smp -nographic", "-smp needs a value"],
  ["-nographic=1", "takes no value"],
  ["rnu a.ts", "did you mean hartscope run?"],
  ["a.ts", "use hartscope run a.ts"],
  ["-smp 2 run a.ts", "put the command first"],
  ["kernel.elf", "give a kernel with -kernel"],
  ["run", "the script is missing"],
  ["run a.ts b", "go after --"],
  ["plugins -x", "takes no '-x'"],
  ["-m lots", "-m lots: 'lots' is not a size; write one like 128M"],
  ["-m 1G,slots=2", "'slots' is not supported"],
  ["-smp 0", "the number of harts must be a whole number of at least 1"],
  ["-smp 3,cores=2", "make 2"],
  ["--timeout soon", "a number of seconds"],
  ["--tier wsam", "did you mean wasm?"],
  ["-machine sifive_u", "the machine 'sifive_u' is not supported; use virt"],
  ["-machine virt,aia=aplic", "aia=aplic is not supported; use none"],
  ["-cpu rv64,v=true", "--isa"],
  ["-accel kvm", "use tcg"],
  ["-display gtk", "use none"],
  ["-drive file=a.qcow2,format=qcow2", "qemu-img convert -O raw"],
  ["-drive file=a,raedonly=on", "did you mean readonly?"],
  ["-drive file=a,readonly=maybe", "on or off"],
  ["-drive format=raw", "add file="],
  ["-drive file=a,if=none,id=x0", "add -device virtio-blk-device,drive=x0"],
  ["-drive file=a,id=x0 -device virtio-blk-device,drive=x1", "did you mean x0?"],
  ["-drive file=a,id=x -drive file=b,id=x", "two -drive options have id=x"],
  ["-drive file=a,id=x -device virtio-blk-device,drive=x -device virtio-blk-device,drive=x", "two devices use"],
  ["-device virtio-rng-device,bus=virtio-mmio-bus.8", "from 0 to 7"],
  ["-device virtio-rng-device,bus=virtio-mmio-bus.1 ".repeat(2), "two devices are on virtio-mmio-bus.1"],
  ["-device virtio-rng-device ".repeat(9), "the board takes 8"],
  ["-device virtio-blk-pci,drive=x", "use virtio-blk-device"],
  ["-device virtio-blk-devise", "did you mean virtio-blk-device?"],
  ["-device e1000,netdev=net0", "there is no network card"],
  ["-device loader,addr=8,data=0x100,data-len=1", "does not fit"],
  ["-netdev user,id=net0", "QEMU's -netdev is not supported: there is no network card"],
  ["-nic user", "there is no network card"],
  ["-hda disk.img", "use -drive"],
  ["-fsdev local,id=f,path=.,security_model=mapped", "use none or passthrough"],
  ["-fsdev local,id=f,path=.", "add -device virtio-9p-device"],
  ["-global virtio-mmio.force_legacy=false", "did you mean virtio-mmio.force-legacy?"],
  ["-serial telnet::4444", "file:PATH"],
  ["-serial null -serial pty", "one serial port"],
  ["-serial stdio -monitor stdio", "mon:stdio"],
  ["run a.ts -serial stdio", "--console"],
  ["-gdb unix:/tmp/gdb", "tcp::PORT"],
  ["-gdb tcp::70000", "from 0 to 65535"],
  ["-S -serial stdio", "nothing could start the guest"],
  ["-D log", "-D does nothing without -d"],
  ["-d exec -dfilter 0x20..0x10", "is empty"],
  ["--lockstep --tier wasm", "--tier does not work with --lockstep"],
  ["--jobs 2", "use it with 'hartscope campaign'"],
  ["-icount shift=7", "use 0 or auto"],
  ["-icount shift=0,rr=record", "--record FILE"],
  ["--seed 1 -accel tcg,thread=multi", "take turns"],
  ["-plugin libhotblocks.so", "QEMU's plugins cannot be loaded"],
  ["campaign a.ts -s", "-s is not for 'hartscope campaign'"],
]) {
  test(`refuses ${words}`, () =>
    assert.throws(
      () => parse(words),
      (error) => assert.match(error.message, message) ?? error instanceof UsageError,
    ));
}

test("each option begins a line of the help, as Makefiles expect of -gdb", () => {
  const starts = helpText()
    .split("\n")
    .map((line) => line.split(/[ ,]/)[0]);
  for (const { name } of OPTIONS.values()) assert.ok(starts.includes(name), name);
});

test("any command line is either understood or refused with a message", () => {
  const options = [...new Set(OPTIONS.values())];
  const words = options.flatMap(({ value = "", help }) => `${value} ${help}`.split(/[^\w.:-]+/));
  const oddities = [
    "",
    "-1",
    "0",
    "1",
    "8",
    "0x",
    "1e999",
    "9".repeat(400),
    "__proto__",
    "constructor",
    "é",
    "\0",
    "..",
  ];
  const piece = fc.oneof(fc.constantFrom(...words), fc.constantFrom(...oddities), fc.constantFrom(",", "=", ":", ",,"));
  const value = fc.string({ unit: piece, maxLength: 7 });
  const use = fc.constantFrom(...options).chain(({ name, value: form }) => {
    const example = (form ?? "").replace(/[[\]]/g, "").split("|")[0];
    return form
      ? fc
          .oneof(
            value,
            value.map((tail) => example + tail),
          )
          .map((text) => [name, text])
      : fc.constant([name]);
  });
  const lines = fc.tuple(fc.constantFrom([], ["run", "a.ts"], ["campaign", "a.ts"]), fc.array(use, { maxLength: 3 }));
  const outcomes = { understood: 0, refused: 0 };
  for (const line of fc.sample(lines, { seed: 11, numRuns: 10_000 })) {
    try {
      parseCommandLine(line.flat(2));
      outcomes.understood++;
    } catch (error) {
      assert.instance(error, UsageError, `${JSON.stringify(line)}: ${error.stack}`);
      assert.not.match(error.message, /undefined|NaN|\[object/, error.message);
      outcomes.refused++;
    }
  }
  assert.ok(outcomes.understood > 1000 && outcomes.refused > 1000, JSON.stringify(outcomes));
});

test.run();
