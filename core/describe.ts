// Small pieces of text that messages share. Any thread may load this.

export const hex = (value: bigint | number): string => `0x${value.toString(16)}`;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

const FILE_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
  ENOTDIR: "part of its path is not a folder",
  ENOSPC: "the disk is full",
  EROFS: "the file system is read-only",
};

/** Why a file operation failed, in words. */
export function fileErrorReason(error: unknown): string {
  const code = error instanceof Error && "code" in error ? String(error.code) : "";
  return FILE_ERRORS[code] ?? messageOf(error);
}
