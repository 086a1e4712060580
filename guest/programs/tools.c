// The small everyday commands.
#include "../library/library.h"

PROGRAM(help, "", "show this list") {
  for (const struct program *program = programs_start; program < programs_end; program++) {
    if (program->summary) print("%-9s%-19s%s\n", program->name, program->arguments, program->summary);
  }
  print("End a line with & to run it in the background. Ctrl-C ends a program.\n");
  return 0;
}

PROGRAM(ls, "", "name the programs") {
  for (const struct program *program = programs_start; program < programs_end; program++) {
    if (program->summary) print("%s\n", program->name);
  }
  return 0;
}

PROGRAM(echo, "[WORD...]", "print the words") {
  for (char **word = words + 1; *word; word++) print(word[1] ? "%s " : "%s", *word);
  print("\n");
  return 0;
}

PROGRAM(ps, "", "list the tasks and their page-table roots") {
  static const char *const state_names[] = {"vacant", "ready", "running", "waiting", "ended"};
  print("  ID STATE    HART PAGES ROOT       NAME\n");
  for (int slot = 0; slot < MAX_TASKS; slot++) {
    struct task_info task;
    require(sys_inspect(slot, &task));
    if (task.state == TASK_VACANT) continue;
    print("%4ld %-8s %4ld %5ld 0x%-8lx %s\n", task.id, state_names[task.state], task.hart, task.pages, task.root,
          task.name);
  }
  return 0;
}

PROGRAM(free, "", "count the free pages") {
  print("%ld pages free\n", sys_free());
  return 0;
}

PROGRAM(kill, "ID", "end a task") {
  return require(sys_kill(number_argument(words, 1, -1)));
}

PROGRAM(sleep, "MILLISECONDS", "wait") {
  return require(sys_sleep(number_argument(words, 1, -1)));
}

PROGRAM(poweroff, "[STATUS]", "turn the machine off") {
  return sys_poweroff(number_argument(words, 1, 0));
}
