// A 9P2000.L server. Whatever a message holds, it gets a reply or an error number.

import { ACCESS, type Fid, type Fids } from "./fids.ts";
import { childOf, type Folder, isUnlinked, parentOf } from "./folder.ts";
import { attributes, entries, fileSystem, qid } from "./metadata.ts";
import { codeOf, errnoOf, type Fields, REQUEST, Reader, refuse, text, u8, u16, u32, u64 } from "./wire.ts";

export const MAX_MESSAGE_BYTES = 512 << 10;

const VERSION = "9P2000.L";
const HEADER_BYTES = 7;
const ERROR_REPLY = 7;
const NO_TAG = 0xffff;
const MAX_WALK_NAMES = 16;
const OPEN = { ACCESS_MASK: 3, EXCLUSIVE: 0o200, TRUNCATE: 0o1000, APPEND: 0o2000 } as const;
const ACCESS_BY_FLAGS = [ACCESS.READ, ACCESS.WRITE, ACCESS.READ | ACCESS.WRITE, ACCESS.READ];
const SET = { MODE: 1, SIZE: 8, ATIME: 0x10, MTIME: 0x20, ATIME_GIVEN: 0x80, MTIME_GIVEN: 0x100 } as const;
const AT_REMOVEDIR = 0x200;
const LOCK = { GRANTED: 0, UNLOCKED: 2 } as const;
/** Leaves the size of a transfer to the client. */
const ANY_IO_UNIT = u32(0);

/** `room` is how many bytes of data the reply can carry after their count. */
type Handler = (request: Reader, room: number) => Fields | undefined;

export class Server {
  private readonly folder: Folder;
  private readonly fids: Fids;

  constructor(folder: Folder, fids: Fids) {
    this.folder = folder;
    this.fids = fids;
  }

  private readonly handlers: Readonly<Record<number, Handler>> = {
    [REQUEST.STATFS]: () => fileSystem(this.folder.statFileSystem()),
    [REQUEST.LOPEN]: (request) => this.open(request.u32(), request.u32()),
    [REQUEST.LCREATE]: (request) => this.create(request),
    [REQUEST.SYMLINK]: (request) =>
      this.make(this.child(request), (path) => this.folder.makeSymlink(path, request.text())),
    [REQUEST.RENAME]: (request) => this.rename(this.path(request), this.child(request)),
    [REQUEST.READLINK]: (request) => [text(this.folder.readLink(this.path(request)))],
    [REQUEST.GETATTR]: (request) => attributes(this.folder.stat(this.path(request))),
    [REQUEST.SETATTR]: (request) => this.setAttributes(request),
    [REQUEST.READDIR]: (request, room) => this.readFolder(request, room),
    [REQUEST.FSYNC]: (request) => void this.folder.sync(this.opened(request, ACCESS.READ | ACCESS.WRITE).path),
    // The guest's kernel keeps its own processes' locks apart, and the host is not told of them.
    [REQUEST.LOCK]: () => [u8(LOCK.GRANTED)],
    [REQUEST.GETLOCK]: () => [u8(LOCK.UNLOCKED), u64(0), u64(0), u32(0), text("")],
    [REQUEST.LINK]: (request) => this.link(request),
    [REQUEST.MKDIR]: (request) => this.make(this.child(request), (path) => this.folder.makeFolder(path, request.u32())),
    [REQUEST.RENAMEAT]: (request) => this.rename(this.child(request), this.child(request)),
    [REQUEST.UNLINKAT]: (request) => this.remove(this.child(request), (request.u32() & AT_REMOVEDIR) !== 0),
    [REQUEST.VERSION]: (request) => this.version(request.u32(), request.text()),
    [REQUEST.ATTACH]: (request) => this.attach(request.u32()),
    // Each request is answered before the next is read, so there is never one to cancel.
    [REQUEST.FLUSH]: () => [],
    [REQUEST.WALK]: (request) => this.walk(request),
    [REQUEST.READ]: (request, room) => this.read(request, room),
    [REQUEST.WRITE]: (request) => this.write(request),
    [REQUEST.CLUNK]: (request) => this.clunk(request.u32()),
    [REQUEST.REMOVE]: (request) => this.removeByFid(request.u32()),
  };

  answer(message: Uint8Array, replyBytes: number): Uint8Array {
    const frame = (type: number, tag: number, fields: Fields): Uint8Array => {
      const body = Buffer.concat(fields);
      return Buffer.concat([u32(HEADER_BYTES + body.length), u8(type), u16(tag), body]);
    };
    let tag = NO_TAG;
    try {
      const header = new Reader(message);
      const [size, type] = [header.u32(), header.u8()];
      tag = header.u16();
      const request = new Reader(header.bytes(Math.max(0, size - HEADER_BYTES)));
      const room = Math.max(0, Math.min(replyBytes, MAX_MESSAGE_BYTES) - HEADER_BYTES - 4);
      const handler = this.handlers[type] ?? refuse("EOPNOTSUPP");
      const reply = frame(type + 1, tag, handler(request, room) ?? []);
      return reply.length <= replyBytes ? reply : refuse("EMSGSIZE");
    } catch (error) {
      return frame(ERROR_REPLY, tag, [u32(errnoOf(error))]);
    }
  }

  private path(request: Reader): string {
    return this.fids.get(request.u32()).path;
  }

  private child(request: Reader): string {
    return childOf(this.path(request), request.text());
  }

  private opened(request: Reader, access: number): Fid {
    const fid = this.fids.get(request.u32());
    return fid.access & access ? fid : refuse("EBADF");
  }

  private version(messageBytes: number, version: string): Fields {
    this.fids.clear();
    this.folder.dropUnlinked();
    return [u32(Math.min(messageBytes, MAX_MESSAGE_BYTES)), text(version === VERSION ? VERSION : "unknown")];
  }

  private attach(fid: number): Fields {
    if (this.fids.has(fid)) refuse("EBADF");
    const root = qid(this.folder.stat(""));
    this.fids.set(fid, { path: "", access: ACCESS.NONE });
    return [root];
  }

  private walk(request: Reader): Fields {
    const [from, to, count] = [request.u32(), request.u32(), request.u16()];
    if (count > MAX_WALK_NAMES) refuse("EINVAL");
    if (to !== from && this.fids.has(to)) refuse("EBADF");
    let { path } = this.fids.get(from);
    const qids: Uint8Array[] = [];
    for (const name of Array.from({ length: count }, () => request.text())) {
      try {
        // The root is its own parent.
        path = name === ".." ? parentOf(path) : name === "." ? path : childOf(path, name);
        qids.push(qid(this.folder.stat(path)));
      } catch (error) {
        if (qids.length === 0) throw error;
        return [u16(qids.length), ...qids];
      }
    }
    this.fids.set(to, { path, access: ACCESS.NONE });
    return [u16(count), ...qids];
  }

  private markOpen(fid: number, path: string, flags: number): Fields {
    const access = ACCESS_BY_FLAGS[flags & OPEN.ACCESS_MASK] | (flags & OPEN.APPEND ? ACCESS.APPEND : 0);
    this.fids.set(fid, { path, access });
    return [qid(this.folder.stat(path)), ANY_IO_UNIT];
  }

  private open(fid: number, flags: number, path = this.fids.get(fid).path): Fields {
    const access = ACCESS_BY_FLAGS[flags & OPEN.ACCESS_MASK];
    if (access & ACCESS.READ) this.folder.checkAccess(path, false);
    if (access & ACCESS.WRITE) this.folder.checkAccess(path, true);
    if (flags & OPEN.TRUNCATE) this.folder.resize(path, 0, false);
    return this.markOpen(fid, path, flags);
  }

  private create(request: Reader): Fields {
    const fid = request.u32();
    const [path, flags, mode] = [childOf(this.fids.get(fid).path, request.text()), request.u32(), request.u32()];
    try {
      this.folder.makeFile(path, mode);
    } catch (error) {
      if (codeOf(error) !== "EEXIST" || flags & OPEN.EXCLUSIVE) throw error;
      return this.open(fid, flags, path);
    }
    return this.markOpen(fid, path, flags);
  }

  private make(path: string, make: (path: string) => void): Fields {
    make(path);
    return [qid(this.folder.stat(path))];
  }

  private link(request: Reader): undefined {
    const [folder, existing] = [this.path(request), this.path(request)];
    this.folder.link(existing, childOf(folder, request.text()));
  }

  private read(request: Reader, room: number): Fields {
    const { path } = this.opened(request, ACCESS.READ);
    const bytes = this.folder.read(path, request.u64(), Math.min(request.u32(), room));
    return [u32(bytes.length), bytes];
  }

  private readFolder(request: Reader, room: number): Fields {
    const { path } = this.opened(request, ACCESS.READ);
    const bytes = entries(this.folder, path, request.u64(), Math.min(request.u32(), room));
    return [u32(bytes.length), bytes];
  }

  private write(request: Reader): Fields {
    const { path, access } = this.opened(request, ACCESS.WRITE);
    const [position, bytes] = [request.u64(), request.bytes(request.u32())];
    return [u32(this.folder.write(path, access & ACCESS.APPEND ? "end" : position, bytes))];
  }

  /** Files belong to the user who runs the emulator, so a change of owner is accepted and has no effect. */
  private setAttributes(request: Reader): undefined {
    const { path, access } = this.fids.get(request.u32());
    const [valid, mode, _owner] = [request.u32(), request.u32(), request.bytes(8)];
    // The fields that are not being set may hold anything.
    function numberIf(flag: number): number {
      const field = new Reader(request.bytes(8));
      return valid & flag ? field.u64() : 0;
    }
    const size = numberIf(SET.SIZE);
    const timeIf = (flag: number): number => numberIf(flag) + numberIf(flag) / 1e9;
    const [accessed, modified] = [timeIf(SET.ATIME_GIVEN), timeIf(SET.MTIME_GIVEN)];
    this.folder.requireWritable();
    if (valid & SET.SIZE) this.folder.resize(path, size, (access & ACCESS.WRITE) !== 0);
    if (valid & SET.MODE) this.folder.setMode(path, mode);
    if (!(valid & (SET.ATIME | SET.MTIME))) return;
    const { atimeNs, mtimeNs } = this.folder.stat(path);
    const choose = (flag: number, givenFlag: number, given: number, old: bigint): number =>
      valid & givenFlag ? given : valid & flag ? Date.now() / 1000 : Number(old) / 1e9;
    this.folder.setTimes(
      path,
      choose(SET.ATIME, SET.ATIME_GIVEN, accessed, atimeNs),
      choose(SET.MTIME, SET.MTIME_GIVEN, modified, mtimeNs),
    );
  }

  /** Runs `work`, which takes the name `path` from its file. A file that is open stays within reach. */
  private unlinking(path: string, work: () => void): void {
    const isOpen = this.fids.all().some(([, fid]) => fid.path === path && fid.access !== ACCESS.NONE);
    let hidden: string | undefined;
    try {
      if (isOpen) hidden = this.folder.keepUnlinked(path);
    } catch {
      // It is a folder, or the host has no hard links here.
    }
    try {
      work();
    } catch (error) {
      if (hidden) this.folder.remove(hidden, false);
      throw error;
    }
    if (hidden) this.fids.move(path, hidden);
  }

  private rename(from: string, to: string): undefined {
    if (from === to) return;
    this.unlinking(to, () => this.folder.rename(from, to));
    this.fids.move(from, to);
  }

  private remove(path: string, isFolder: boolean): undefined {
    this.unlinking(path, () => this.folder.remove(path, isFolder));
  }

  private removeByFid(fid: number): undefined {
    const { path } = this.fids.delete(fid);
    this.remove(path, this.folder.stat(path).isDirectory());
  }

  private clunk(fid: number): undefined {
    const { path } = this.fids.delete(fid);
    if (isUnlinked(path) && !this.fids.all().some(([, other]) => other.path === path)) this.folder.remove(path, false);
  }
}
