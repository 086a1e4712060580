// The library that every program uses. All tasks run it from the same physical page.
#pragma once

#include "../abi.h"

struct program {
  const char *name;
  const char *arguments;
  // NULL hides the program from help and ls.
  const char *summary;
  // The words of the command line, ending in NULL. The result is the exit status.
  int (*main)(char **words);
};

// Defines NAME_main and enters it in the table of programs, which the linker sorts by name.
#define PROGRAM(name, arguments, summary)                                                                  \
  int name##_main(char **words);                                                                           \
  __attribute__((section(".program." #name), used)) static const struct program name##_program = {         \
      #name, arguments, summary, name##_main};                                                             \
  int name##_main(__attribute__((unused)) char **words)

extern const struct program programs_start[], programs_end[];

// start.c
const struct program *find_program(const char *line);
long number_argument(char **words, int index, long fallback);
long require(long result);

// print.c: knows %s, %c, %ld and %lx, with a width that is negative to pad on the right.
__attribute__((format(printf, 1, 2))) void print(const char *format, ...);
const char *describe_error(long error);

// system.c: see enum call.
_Noreturn void sys_exit(long status);
long sys_write(const char *text, long length);
long sys_key(void);
long sys_spawn(const char line[LINE_BYTES], bool in_background);
long sys_fork(void);
long sys_join(long id);
long sys_yield(void);
long sys_send(long id, long word);
long sys_receive(void);
long sys_grow(long pages);
long sys_sleep(long milliseconds);
long sys_kill(long id);
long sys_inspect(long slot, struct task_info *info);
long sys_free(void);
long sys_poweroff(long status);
long sys_id(void);
