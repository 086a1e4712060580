// A product of matrices by fused multiply-add. The checksum changes if any is rounded twice.
#include "workloads.h"

#define SIDE 100

static double left[SIDE][SIDE], right[SIDE][SIDE];

uint64_t matrix_round(void) {
  uint64_t random = 4, checksum = 0;
  for (int row = 0; row < SIDE; row++) {
    for (int column = 0; column < SIDE; column++) {
      left[row][column] = (int32_t)next_random(&random) / 1e9;
      right[row][column] = (int32_t)next_random(&random) / 1e9;
    }
  }
  for (int row = 0; row < SIDE; row++) {
    for (int column = 0; column < SIDE; column++) {
      double sum = 0;
      for (int index = 0; index < SIDE; index++) sum = __builtin_fma(left[row][index], right[index][column], sum);
      checksum = fold(checksum, bits_of(sum));
    }
  }
  return checksum;
}
