// Two programs that add up the same matrix. One follows the order of memory, and one defeats a cache.
#include "../library/library.h"

#define SIDE 256

typedef int matrix_row[SIDE];

static matrix_row *make_matrix(void) {
  matrix_row *matrix = (matrix_row *)require(sys_grow(SIDE * sizeof(matrix_row) / PAGE_BYTES));
  for (int row = 0; row < SIDE; row++) {
    for (int column = 0; column < SIDE; column++) matrix[row][column] = row + column;
  }
  return matrix;
}

long sum_rows(matrix_row *matrix) {
  long sum = 0;
  for (int row = 0; row < SIDE; row++) {
    for (int column = 0; column < SIDE; column++) sum += matrix[row][column];
  }
  return sum;
}

long sum_columns(matrix_row *matrix) {
  long sum = 0;
  for (int column = 0; column < SIDE; column++) {
    for (int row = 0; row < SIDE; row++) sum += matrix[row][column];
  }
  return sum;
}

static int walk_matrix(char **words, long (*walk)(matrix_row *)) {
  long passes = number_argument(words, 1, 1), sum = 0;
  matrix_row *matrix = make_matrix();
  while (passes-- > 0) sum += walk(matrix);
  print("%s: sum %ld\n", words[0], sum);
  return 0;
}

PROGRAM(rows, "[PASSES]", "add up a matrix row by row") {
  return walk_matrix(words, sum_rows);
}

PROGRAM(columns, "[PASSES]", "add up the same matrix column by column") {
  return walk_matrix(words, sum_columns);
}
