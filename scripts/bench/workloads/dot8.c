// One loop round three operations: the instruction in scripts/isa/dot8.idef, the same in C, and a built-in multiply.
#include "workloads.h"

#define PAIRS 1000
#define PASSES 1000

static uint64_t words[PAIRS + 1];

static inline uint64_t dot8(uint64_t left, uint64_t right) {
  uint64_t sum;
  asm(".insn r CUSTOM_0, 0, 0, %0, %1, %2" : "=r"(sum) : "r"(left), "r"(right));
  return sum;
}

static inline uint64_t dot8_in_c(uint64_t left, uint64_t right) {
  uint64_t sum = 0;
#pragma GCC unroll 8
  for (int shift = 0; shift < 64; shift += 8) sum += (left >> shift & 0xff) * (right >> shift & 0xff);
  return sum;
}

static inline uint64_t mul(uint64_t left, uint64_t right) {
  return left * right;
}

static inline __attribute__((always_inline)) uint64_t sum_pairs(uint64_t (*operation)(uint64_t, uint64_t)) {
  uint64_t random = 5, total = 0;
  for (int index = 0; index <= PAIRS; index++) {
    next_random(&random);
    words[index] = random;
  }
  for (uint64_t pass = 0; pass < PASSES; pass++) {
    for (int index = 0; index < PAIRS; index++) total += operation(words[index] ^ pass, words[index + 1]);
  }
  return total;
}

uint64_t dot8_round(void) { return sum_pairs(dot8); }
uint64_t dot8_in_c_round(void) { return sum_pairs(dot8_in_c); }
uint64_t mul_round(void) { return sum_pairs(mul); }
