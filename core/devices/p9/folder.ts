// The host folder behind a 9P server, and the only code that turns the guest's paths into the host's.
//
// The host never follows a symlink in it: every use of a path checks again that each folder on the way is a
// real one, and the last part is never followed. The guest reads symlinks, and resolves them in its own tree.

import * as fs from "node:fs";
import { join, sep } from "node:path";
import { codeOf, refuse } from "./wire.ts";

export interface FolderSettings {
  /** Absolute, with no symlink in it. */
  readonly root: string;
  readonly isReadOnly: boolean;
  /** Sets this machine's unlinked files apart from another's. */
  readonly token: string;
}

const { O_RDONLY, O_WRONLY, O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
/** The guest may not make a host file setuid or setgid. */
const PERMISSIONS = 0o1777;
const OWNER_READ_WRITE = 0o600;
/** A file that is removed while the guest has it open lives on in the root, hidden, under a name like this. */
const UNLINKED = ".hartscope-unlinked-";

const isPlainName = (name: string): boolean =>
  !["", ".", ".."].includes(name) && !["/", sep, "\0"].some((character) => name.includes(character));

export const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf("/")));

export function childOf(path: string, name: string): string {
  if (!isPlainName(name) || name.startsWith(UNLINKED)) refuse("EINVAL");
  return path === "" ? name : `${path}/${name}`;
}

export const isUnlinked = (path: string): boolean => path.startsWith(UNLINKED);

export class Folder {
  private readonly settings: FolderSettings;

  constructor(settings: FolderSettings) {
    this.settings = settings;
  }

  private locate(path: string): string {
    let host = this.settings.root;
    // A path may also come from a snapshot file, so its names are checked here too.
    for (const name of path === "" ? [] : path.split("/")) {
      if (!isPlainName(name)) refuse("EINVAL");
      if (!fs.lstatSync(host).isDirectory()) refuse("ENOTDIR");
      host = join(host, name);
    }
    return host;
  }

  requireWritable(): void {
    if (this.settings.isReadOnly) refuse("EROFS");
  }

  /** For making, removing or renaming an entry, none of which follows a symlink. */
  private locateEntry(path: string): string {
    this.requireWritable();
    return path === "" ? refuse("EBUSY") : this.locate(path);
  }

  /** For operations that would follow a symlink. A FIFO or a device could stall or harm the host. */
  private locateContent(path: string): string {
    const host = this.locate(path);
    const stats = fs.lstatSync(host);
    if (stats.isSymbolicLink()) refuse("ELOOP");
    return stats.isFile() || stats.isDirectory() ? host : refuse("EOPNOTSUPP");
  }

  stat(path: string): fs.BigIntStats {
    return fs.lstatSync(this.locate(path), { bigint: true });
  }

  statFileSystem(): fs.StatsFs {
    return fs.statfsSync(this.settings.root);
  }

  list(path: string): string[] {
    return fs.readdirSync(this.locateContent(path)).filter((name) => !isUnlinked(name));
  }

  readLink(path: string): string {
    return fs.readlinkSync(this.locate(path));
  }

  /** `wasOpened` says that the guest has the file open, so that a later change of its mode does not count. */
  private open(path: string, flags: number, wasOpened: boolean): number {
    if (flags !== O_RDONLY) this.requireWritable();
    const host = this.locateContent(path);
    const attempt = (): number => fs.openSync(host, flags | O_NOFOLLOW | O_NONBLOCK);
    try {
      return attempt();
    } catch (error) {
      if (!wasOpened || this.settings.isReadOnly || codeOf(error) !== "EACCES") throw error;
      const { mode } = fs.lstatSync(host);
      fs.chmodSync(host, mode | OWNER_READ_WRITE);
      try {
        return attempt();
      } finally {
        fs.chmodSync(host, mode);
      }
    }
  }

  private using<T>(file: number, work: (file: number) => T): T {
    try {
      return work(file);
    } finally {
      fs.closeSync(file);
    }
  }

  /** Throws unless the host allows it. */
  checkAccess(path: string, writes: boolean): void {
    fs.closeSync(this.open(path, writes ? O_WRONLY : O_RDONLY, false));
  }

  read(path: string, position: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    const count = this.using(this.open(path, O_RDONLY, true), (file) => fs.readSync(file, bytes, 0, length, position));
    return bytes.subarray(0, count);
  }

  /** Gives how many of the bytes were written. */
  write(path: string, position: number | "end", bytes: Uint8Array): number {
    const file = this.open(path, position === "end" ? O_WRONLY | O_APPEND : O_WRONLY, true);
    return this.using(file, () => fs.writeSync(file, bytes, 0, bytes.length, position === "end" ? null : position));
  }

  sync(path: string): void {
    this.using(this.open(path, O_RDONLY, true), fs.fsyncSync);
  }

  resize(path: string, size: number, wasOpened: boolean): void {
    this.using(this.open(path, O_WRONLY, wasOpened), (file) => fs.ftruncateSync(file, size));
  }

  setMode(path: string, mode: number): void {
    this.requireWritable();
    fs.chmodSync(this.locateContent(path), mode & PERMISSIONS);
  }

  /** In seconds since 1970. */
  setTimes(path: string, accessed: number, modified: number): void {
    this.requireWritable();
    fs.lutimesSync(this.locate(path), accessed, modified);
  }

  makeFile(path: string, mode: number): void {
    fs.closeSync(fs.openSync(this.locateEntry(path), O_WRONLY | O_CREAT | O_EXCL, OWNER_READ_WRITE));
    this.setMode(path, mode);
  }

  makeFolder(path: string, mode: number): void {
    fs.mkdirSync(this.locateEntry(path), 0o700);
    this.setMode(path, mode);
  }

  makeSymlink(path: string, target: string): void {
    if (target.includes("\0")) refuse("EINVAL");
    fs.symlinkSync(target, this.locateEntry(path));
  }

  link(existing: string, path: string): void {
    fs.linkSync(this.locateContent(existing), this.locateEntry(path));
  }

  rename(from: string, to: string): void {
    fs.renameSync(this.locateEntry(from), this.locateEntry(to));
  }

  remove(path: string, isFolder: boolean): void {
    if (isFolder) fs.rmdirSync(this.locateEntry(path));
    else fs.unlinkSync(this.locateEntry(path));
  }

  /** Gives a file a second, hidden name, by which it outlives its first. */
  keepUnlinked(path: string): string {
    const hidden = `${UNLINKED}${this.settings.token}-${Math.random().toString(36).slice(2)}`;
    this.link(path, hidden);
    return hidden;
  }

  /** For when the guest's handles are gone. */
  dropUnlinked(): void {
    const { root, token, isReadOnly } = this.settings;
    try {
      const names = isReadOnly ? [] : fs.readdirSync(root).filter((name) => name.startsWith(UNLINKED + token));
      for (const name of names) fs.rmSync(join(root, name), { force: true });
    } catch {
      // The folder itself has gone.
    }
  }
}
