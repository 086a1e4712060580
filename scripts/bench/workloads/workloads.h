// The benchmark's own workloads. Each function does one round of fixed work and gives a checksum of its result.
#pragma once

#include <stddef.h>
#include <stdint.h>

uint64_t sort_round(void);
uint64_t hash_round(void);
uint64_t bytecode_round(void);
uint64_t nbody_round(void);
uint64_t matrix_round(void);
uint64_t dot8_round(void);
uint64_t dot8_in_c_round(void);
uint64_t mul_round(void);

static inline uint32_t next_random(uint64_t *state) {
  *state = *state * 6364136223846793005UL + 1442695040888963407UL;
  return *state >> 32;
}

// Depends on the order of the values too.
static inline uint64_t fold(uint64_t checksum, uint64_t value) {
  return (checksum << 7 | checksum >> 57) * 31 + value;
}

static inline uint64_t bits_of(double value) {
  return (union { double value; uint64_t bits; }){value}.bits;
}
