// The page allocator. It hands out untouched RAM in order and reuses freed pages first, so it needs no set-up.
#include "kernel.h"

#define PAGE_WORDS (PAGE_BYTES / sizeof(uint64_t))

static char *untouched = first_free_page;
// Each freed page starts with the address of the one freed before it.
static void *recycled;
static long recycled_count;

static void clear_page(uint64_t *words) {
#pragma GCC unroll 8
  for (size_t index = 0; index < PAGE_WORDS; index++) words[index] = 0;
}

void copy_page(void *to, const void *from) {
#pragma GCC unroll 8
  for (size_t index = 0; index < PAGE_WORDS; index++) ((uint64_t *)to)[index] = ((const uint64_t *)from)[index];
}

// Gives a zeroed page, or NULL. Every caller survives NULL.
void *kalloc(void) {
  void *page = NULL;
  if (recycled) {
    page = recycled;
    recycled = *(void **)page;
    recycled_count--;
  } else if ((uintptr_t)untouched < RAM_END) {
    page = untouched;
    untouched += PAGE_BYTES;
  }
  if (page) clear_page(page);
  return page;
}

void kfree(void *page) {
  *(void **)page = recycled;
  recycled = page;
  recycled_count++;
}

long count_free_pages(void) {
  return recycled_count + (RAM_END - (uintptr_t)untouched) / PAGE_BYTES;
}
