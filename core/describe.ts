// Small pieces of text that messages share. Any thread may load this.

export const hex = (value: bigint | number): string => `0x${value.toString(16)}`;

/** In the largest unit that divides it, such as `4K` or `3G`. */
export function byteSize(bytes: bigint): string {
  let [amount, unit] = [bytes, 0];
  for (; amount > 0n && amount % 1024n === 0n && unit < 5; unit++) amount /= 1024n;
  return `${amount}${" KMGTP"[unit].trim()}`;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

const FILE_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file; check the path",
  EACCES: "permission is denied; change the permissions, or choose another path",
  EISDIR: "it is a folder; name a file",
  ENOTDIR: "part of its path is not a folder; check the path",
  ENOSPC: "the disk is full; free some space, or write elsewhere",
  EROFS: "the file system is read-only; choose another path",
};

/** Why a file operation failed, and for the common causes what to do about it. */
export function fileErrorReason(error: unknown): string {
  const code = error instanceof Error && "code" in error ? String(error.code) : "";
  return FILE_ERRORS[code] ?? messageOf(error);
}
