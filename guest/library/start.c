// Where every task starts: it finds the program that its command line names, and helps with the arguments.
#include "library.h"

#define MAX_DIGITS 12

static const struct program *this_program;

// Looks at the line's first word alone.
const struct program *find_program(const char *line) {
  for (const struct program *program = programs_start; program < programs_end; program++) {
    int length = 0;
    while (program->name[length] && program->name[length] == line[length]) length++;
    if (!program->name[length] && line[length] <= ' ') return program;
  }
  return NULL;
}

static _Noreturn void show_usage(void) {
  print("usage: %s %s\n", this_program->name, this_program->arguments);
  sys_exit(2);
}

// With a negative `fallback` the argument must be there.
long number_argument(char **words, int index, long fallback) {
  for (int before = 0; before <= index; before++) {
    if (words[before]) continue;
    if (fallback < 0) show_usage();
    return fallback;
  }
  long value = 0;
  for (const char *digit = words[index]; *digit; digit++) {
    if (*digit < '0' || *digit > '9' || digit - words[index] == MAX_DIGITS) show_usage();
    value = value * 10 + (*digit - '0');
  }
  return value;
}

// Ends the program if a system call has failed.
long require(long result) {
  if (result >= 0) return result;
  print("%s: %s\n", this_program->name, describe_error(result));
  sys_exit(1);
}

_Noreturn void user_start(char *line) {
  char *words[LINE_BYTES / 2 + 1];
  int count = 0;
  this_program = find_program(line);
  for (char *at = line; *at; at++) {
    if (*at == ' ') *at = 0;
    else if (at == line || !at[-1]) words[count++] = at;
  }
  words[count] = NULL;
  sys_exit(this_program ? this_program->main(words) : 127);
}
