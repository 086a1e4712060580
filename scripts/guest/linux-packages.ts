// Downloads Debian's riscv64 packages with an apt of its own, which leaves the system's lists and packages alone.

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const SUITE = "trixie";
const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

export function run(command: string, args: readonly string[], cwd?: string): string {
  return execFileSync(command, args, { cwd, encoding: "utf8", maxBuffer: 1 << 28, stdio: ["ignore", "pipe", "pipe"] });
}

/** The Debian mirror that the system's apt uses. */
function systemMirror(): string {
  const uris = run("apt-get", ["indextargets", "--no-release-info", "--format", "$(REPO_URI)"]).split("\n");
  const mirror = uris.find((uri) => /\/debian\/?$/.test(uri));
  if (!mirror) throw new Error("the system's apt has no Debian mirror; name one with --mirror URL");
  return mirror;
}

export class Packages {
  private readonly folder: string;
  private readonly config: string;

  /** Everything that apt keeps goes in `folder`. */
  constructor(folder: string, mirror = systemMirror()) {
    if (!existsSync(KEYRING)) throw new Error(`${KEYRING} is missing; install debian-archive-keyring`);
    this.folder = folder;
    this.config = join(folder, "apt.conf");
    for (const part of ["lists/partial", "archives/partial", "none"])
      mkdirSync(join(folder, part), { recursive: true });
    writeFileSync(join(folder, "status"), "");
    writeFileSync(join(folder, "sources.list"), `deb [arch=riscv64 signed-by=${KEYRING}] ${mirror} ${SUITE} main\n`);
    const settings = {
      "APT::Architecture": "riscv64",
      "APT::Architectures::": "riscv64",
      "APT::Install-Recommends": "false",
      "Acquire::Languages": "none",
      "Debug::NoLocking": "true",
      "Dir::Cache": folder,
      "Dir::Etc::SourceList": join(folder, "sources.list"),
      "Dir::Etc::SourceParts": join(folder, "none"),
      "Dir::Etc::PreferencesParts": join(folder, "none"),
      "Dir::State::Lists": join(folder, "lists"),
      "Dir::State::status": join(folder, "status"),
    };
    const lines = Object.entries(settings).map(([name, value]) => `${name} "${value}";\n`);
    // The system's hooks would act on the system's own cache.
    writeFileSync(this.config, `#clear APT::Update;\n#clear APT::Architectures;\n${lines.join("")}`);
    this.apt("apt-get", ["update", "--error-on=any"]);
  }

  private apt(command: string, args: readonly string[], cwd?: string): string {
    return run(command, ["-c", this.config, ...args], cwd);
  }

  /** The package that a meta-package, such as the kernel's, stands for. */
  behind(name: string): string {
    const found = /Depends: (\S+)/.exec(this.apt("apt-cache", ["depends", name]));
    if (!found) throw new Error(`${name} depends on no package`);
    return found[1];
  }

  withDependencies(names: readonly string[]): string[] {
    const plan = this.apt("apt-get", ["install", "--simulate", "--", ...names]);
    return [...plan.matchAll(/^Inst (\S+)/gm)].map(([, name]) => name);
  }

  /** Unpacks the packages' files under `root`. Their installation scripts do not run. */
  unpack(names: readonly string[], root: string): void {
    const downloads = join(this.folder, "downloads");
    rmSync(downloads, { recursive: true, force: true });
    mkdirSync(downloads);
    mkdirSync(root, { recursive: true });
    this.apt("apt-get", ["download", "--", ...names], downloads);
    for (const file of readdirSync(downloads)) run("dpkg-deb", ["--extract", join(downloads, file), root]);
    rmSync(downloads, { recursive: true });
  }
}
