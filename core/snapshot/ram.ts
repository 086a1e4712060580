// Images of RAM that share their unchanged pages. A page with PAGE_FLAG.CLEAN is as it was in the image
// last taken or restored, so both cost in proportion to the pages written since.

import type { Inspector } from "../control/inspector.ts";
import { PAGE_FLAG } from "../memory/codes.ts";
import { HOST_ENV, PAGE_SIZE, RAM_BASE, RAM_START } from "../memory/layout.ts";

const CHUNK_PAGES = 256;

/** Pages in chunks, neither ever changed. One that is missing holds zeros. */
export type RamImage = readonly (readonly (Uint8Array | undefined)[] | undefined)[];

const PAGE_WORDS = PAGE_SIZE / 4;
const ZEROS = new Uint8Array(PAGE_SIZE);
const FOUR_CLEAN = PAGE_FLAG.CLEAN * 0x01010101;

const pageOf = (image: RamImage, page: number): Uint8Array | undefined =>
  image[Math.floor(page / CHUNK_PAGES)]?.[page % CHUNK_PAGES];

const wordsOf = (page: Uint8Array = ZEROS): Int32Array => new Int32Array(page.buffer, page.byteOffset, PAGE_WORDS);

/** The pages that the two images do not share. */
export function unsharedPages(one: RamImage, other: RamImage): number[] {
  const pages: number[] = [];
  for (let chunk = 0; chunk < Math.max(one.length, other.length); chunk++) {
    if (one[chunk] === other[chunk]) continue;
    for (let index = 0; index < CHUNK_PAGES; index++) {
      if (one[chunk]?.[index] !== other[chunk]?.[index]) pages.push(chunk * CHUNK_PAGES + index);
    }
  }
  return pages;
}

/** How many of the pages that `before` holds are different in `after`. */
export const countRewritten = (before: RamImage, after: RamImage): number =>
  unsharedPages(before, after).filter((page) => pageOf(before, page)).length;

export function withPages(image: RamImage, pages: Iterable<readonly [number, Uint8Array | undefined]>): RamImage {
  const result = [...image];
  const copied = new Map<number, (Uint8Array | undefined)[]>();
  for (const [page, content] of pages) {
    const at = Math.floor(page / CHUNK_PAGES);
    const chunk = copied.get(at) ?? [...(image[at] ?? [])];
    chunk[page % CHUNK_PAGES] = content;
    copied.set(at, chunk);
    result[at] = chunk;
  }
  return result;
}

/** Every page that the image holds, in order. */
export const pagesOf = (image: RamImage): [number, Uint8Array][] =>
  unsharedPages(image, []).map((page) => [page, pageOf(image, page) ?? ZEROS]);

/** The harts must be still for each call. */
export class RamTracker {
  private readonly inspector: Inspector;
  private readonly flags: Uint8Array;
  private readonly words: Int32Array;
  private base: RamImage = [];

  constructor(inspector: Inspector) {
    const { state, ram, views } = inspector.shared;
    this.inspector = inspector;
    this.flags = state.pageFlags.subarray(0, ram.length / PAGE_SIZE);
    this.words = new Int32Array(views.buffer, RAM_START, ram.length / 4);
  }

  private dirtyPages(): number[] {
    const { flags } = this;
    const fours = new Int32Array(flags.buffer, flags.byteOffset, Math.ceil(flags.length / 4));
    const pages: number[] = [];
    for (let four = 0; four < fours.length; four++) {
      if ((fours[four] & FOUR_CLEAN) === FOUR_CLEAN) continue;
      for (let page = 4 * four; page < Math.min(4 * four + 4, flags.length); page++) {
        if (!(flags[page] & PAGE_FLAG.CLEAN)) pages.push(page);
      }
    }
    return pages;
  }

  private settle(image: RamImage, pages: Iterable<number>): void {
    // The translator may be setting another flag of the same page.
    for (const page of pages) Atomics.or(this.flags, page, PAGE_FLAG.CLEAN);
    this.inspector.runtime.raiseEpoch(HOST_ENV);
    this.base = image;
  }

  /** The first word from `start` on in which a page of RAM differs from `wanted`, or PAGE_WORDS. */
  private nextDifference(page: number, wanted: Int32Array, start: number): number {
    const { words } = this;
    const first = page * PAGE_WORDS;
    let index = start;
    while (index < PAGE_WORDS && words[first + index] === wanted[index]) index++;
    return index;
  }

  take(): RamImage {
    const { ram } = this.inspector.shared;
    const dirty = this.dirtyPages();
    const changed = dirty.filter((page) => this.nextDifference(page, wordsOf(pageOf(this.base, page)), 0) < PAGE_WORDS);
    const copies = changed.map((page) => [page, ram.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE)] as const);
    this.settle(withPages(this.base, copies), dirty);
    return this.base;
  }

  /** Writing only the words that differ keeps the TBs whose code shares a page with data. */
  private restoreAroundCode(page: number, content: Uint8Array): void {
    const wanted = wordsOf(content);
    for (let start = this.nextDifference(page, wanted, 0); start < PAGE_WORDS; ) {
      let end = start + 1;
      while (end < PAGE_WORDS && this.words[page * PAGE_WORDS + end] !== wanted[end]) end++;
      this.inspector.memory.write(RAM_BASE + page * PAGE_SIZE + 4 * start, content.subarray(4 * start, 4 * end));
      start = this.nextDifference(page, wanted, end);
    }
  }

  restore(image: RamImage): void {
    const pages = new Set([...this.dirtyPages(), ...unsharedPages(this.base, image)]);
    for (const page of pages) {
      const content = pageOf(image, page) ?? ZEROS;
      if (this.flags[page] & PAGE_FLAG.CODE) this.restoreAroundCode(page, content);
      else if (this.nextDifference(page, wordsOf(content), 0) < PAGE_WORDS) {
        this.inspector.memory.write(RAM_BASE + page * PAGE_SIZE, content);
      }
    }
    this.settle(image, pages);
  }
}
