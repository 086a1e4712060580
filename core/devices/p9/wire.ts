// Reads and writes the fields of 9P messages, and names the errors that a reply can carry.

/** The types of the requests that are served. A reply's type is one more. */
export const REQUEST = {
  ...{ STATFS: 8, LOPEN: 12, LCREATE: 14, SYMLINK: 16, RENAME: 20, READLINK: 22, GETATTR: 24, SETATTR: 26 },
  ...{ READDIR: 40, FSYNC: 50, LOCK: 52, GETLOCK: 54, LINK: 70, MKDIR: 72, RENAMEAT: 74, UNLINKAT: 76 },
  ...{ VERSION: 100, ATTACH: 104, FLUSH: 108, WALK: 110, READ: 116, WRITE: 118, CLUNK: 120, REMOVE: 122 },
} as const;

/** Linux's numbers, whatever the host is. */
const ERRNO = {
  ...{ EPERM: 1, ENOENT: 2, EIO: 5, EBADF: 9, EACCES: 13, EBUSY: 16, EEXIST: 17, EXDEV: 18, ENOTDIR: 20, EISDIR: 21 },
  ...{ EINVAL: 22, ENFILE: 23, EMFILE: 24, ETXTBSY: 26, EFBIG: 27, ENOSPC: 28, EROFS: 30, EMLINK: 31 },
  ...{ ENAMETOOLONG: 36, ENOTEMPTY: 39, ELOOP: 40, EPROTO: 71, EILSEQ: 84, EMSGSIZE: 90, EOPNOTSUPP: 95, EDQUOT: 122 },
} as const;

export type ErrorCode = keyof typeof ERRNO;

export function refuse(code: ErrorCode): never {
  throw Object.assign(new Error(code), { code });
}

export const codeOf = (error: unknown): string => (error instanceof Error && "code" in error ? String(error.code) : "");

export function errnoOf(error: unknown): number {
  const code = codeOf(error);
  return Object.hasOwn(ERRNO, code) ? ERRNO[code as ErrorCode] : ERRNO.EIO;
}

const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export class Reader {
  private readonly message: Buffer;
  private position = 0;

  constructor(message: Uint8Array) {
    this.message = Buffer.from(message.buffer, message.byteOffset, message.length);
  }

  bytes(length: number): Buffer {
    if (this.position + length > this.message.length) refuse("EPROTO");
    this.position += length;
    return this.message.subarray(this.position - length, this.position);
  }

  u8 = (): number => this.bytes(1)[0];
  u16 = (): number => this.bytes(2).readUInt16LE();
  u32 = (): number => this.bytes(4).readUInt32LE();

  /** A size, an offset or a time. */
  u64(): number {
    const value = Number(this.bytes(8).readBigUInt64LE());
    return Number.isSafeInteger(value) ? value : refuse("EINVAL");
  }

  text(): string {
    const bytes = this.bytes(this.u16());
    try {
      return decoder.decode(bytes);
    } catch {
      return refuse("EILSEQ");
    }
  }
}

/** A reply's fields, in order. */
export type Fields = readonly Uint8Array[];

export const u8 = (value: number): Uint8Array => Uint8Array.of(value);
export const u16 = (value: number): Uint8Array => new Uint8Array(Uint16Array.of(value).buffer);
export const u32 = (value: number | bigint): Uint8Array => new Uint8Array(Uint32Array.of(Number(value)).buffer);
export const u64 = (value: number | bigint): Uint8Array => new Uint8Array(BigUint64Array.of(BigInt(value)).buffer);

export function text(value: string): Uint8Array {
  const bytes = Buffer.from(value);
  return Buffer.concat([u16(bytes.length), bytes]);
}
