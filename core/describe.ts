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

const codeOf = (error: unknown): string => (error instanceof Error && "code" in error ? String(error.code) : "");

/** Why a file operation failed, and for the common causes what to do about it. */
export function fileErrorReason(error: unknown): string {
  return FILE_ERRORS[codeOf(error)] ?? messageOf(error);
}

/** The same for a file that is being made, where only its folder can be what is missing. */
export function writeErrorReason(error: unknown): string {
  return codeOf(error) === "ENOENT"
    ? "there is no such folder; make it, or choose another path"
    : fileErrorReason(error);
}
