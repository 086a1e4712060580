// Quicksort of random numbers: branches that are hard to predict, and recursion.
#include "workloads.h"

#define COUNT 100000
#define SHORT_RUN 12

static uint32_t numbers[COUNT];

static void insertion_sort(uint32_t *first, uint32_t *end) {
  for (uint32_t *next = first + 1; next < end; next++) {
    uint32_t value = *next, *hole = next;
    for (; hole > first && hole[-1] > value; hole--) *hole = hole[-1];
    *hole = value;
  }
}

static void quicksort(uint32_t *first, uint32_t *end) {
  while (end - first > SHORT_RUN) {
    uint32_t pivot = first[(end - first - 1) / 2], *low = first, *high = end - 1;
    for (;; low++, high--) {
      while (*low < pivot) low++;
      while (*high > pivot) high--;
      if (low >= high) break;
      uint32_t swapped = *low;
      *low = *high;
      *high = swapped;
    }
    quicksort(first, high + 1);
    first = high + 1;
  }
  insertion_sort(first, end);
}

uint64_t sort_round(void) {
  uint64_t random = 1, checksum = 0;
  for (int index = 0; index < COUNT; index++) numbers[index] = next_random(&random);
  quicksort(numbers, numbers + COUNT);
  for (int index = 0; index < COUNT; index++) checksum = fold(checksum, numbers[index]);
  return checksum;
}
