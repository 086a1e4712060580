// The enumerations that shared memory holds. Definitions see each value as GROUP_NAME.

/** Why translated code or the interpreter returned to the dispatcher. */
export const EXIT = {
  /** Look up `pc`. */
  LOOKUP: 0,
  EXCEPTION: 1,
  /** Too little fuel is left for the longest path ahead. */
  FUEL: 2,
  /** The instruction at `pc` was not translated. */
  INTERPRET: 3,
  /** The instruction at `pc` began, but its memory access needs the interpreter. */
  RETRY: 4,
  /** A hook stopped the hart before the instruction at `pc` took effect. */
  STOP: 5,
  /** Any higher value is the address of a link. */
  LAST: 5,
} as const;

/** Why a slice ended before its fuel did. */
export const YIELD = { NONE: 0, WAIT: 1, STOP: 2, TRANSLATION: 3, HOST: 4, SPIN: 5 } as const;

export const COMMAND = { PAUSE: 0, RUN: 1, QUIT: 2 } as const;

export const PAGE_FLAG = { CODE: 1, PAGE_TABLE: 2, BOARD: 4, CLEAN: 8 } as const;

/** How data addresses are translated: a TLB bank, or straight to RAM when neither paging nor PMP is in the way. */
export const DATA = { USER: 0, SUPERVISOR: 1, SUPERVISOR_SUM: 2, MACHINE: 3, DIRECT: 4 } as const;

/** A mode holds a `DATA` value, and above it the privilege. A careful TB probes the TLB for every access. */
export const MODE = { DATA_MASK: 7, PRIV_SHIFT: 3, CAREFUL: 32 } as const;

/** A heat counter jumps to the first when the translator is asked, and to the second when there is a TB. */
export const HEAT = { REQUESTED: 0x8000, TRANSLATED: 0xffff } as const;

/** The request that a TB makes when its inline probe fails. The lowest two bits hold log2 of the size. */
export const SITE = { STORE: 4, ATOMIC: 8, OFFSET_SHIFT: 4, UNPAID_SHIFT: 16 } as const;

/** Fixed places in the function table. TBs take the rest. */
export const SLOT = { INTERPRETER: 1, PROBED_INTERPRETER: 2, FIRST_PROBE: 3, FIRST_TB: 40 } as const;

/** Which cache answered a lookup. */
export const LEVEL = { H0: 0, H1: 1, H2: 2, NONE: 3 } as const;

export const JUMP_KIND = { IN_PAGE: 0, CROSS_PAGE: 1, INDIRECT: 2 } as const;
export const JUMP_ROLE = { BRANCH: 0, JUMP: 1, CALL: 2, RETURN: 3 } as const;

/** The bits of a PMP entry, and of a PTE shifted right by one. */
export const ACCESS = { NONE: 0, READ: 1, WRITE: 2, EXECUTE: 4 } as const;

export const CODES = { EXIT, YIELD, PAGE_FLAG, DATA, MODE, HEAT, SITE, SLOT, LEVEL, JUMP_KIND, JUMP_ROLE, ACCESS };
