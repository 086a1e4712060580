// The public part of debugging.

export {};
