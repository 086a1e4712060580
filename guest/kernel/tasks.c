// How tasks begin and end.
#include "kernel.h"

struct task tasks[MAX_TASKS];
static long last_id;

struct task *find_task(long id) {
  for (struct task *task = tasks; task < tasks + MAX_TASKS; task++) {
    if (task->state != TASK_VACANT && task->id == id) return task;
  }
  return NULL;
}

// Gives the slot of a task that has memory and registers and is not ready yet, or an error.
static long create_task(struct task *parent, const struct task *original, const char *name) {
  long slot = 0;
  while (slot < MAX_TASKS && tasks[slot].state != TASK_VACANT) slot++;
  if (slot == MAX_TASKS) return ERROR_TASKS;
  struct task *task = &tasks[slot];
  if (!build_space(task, original)) {
    free_space(task);
    return ERROR_MEMORY;
  }
  for (int index = 0; index < 32; index++) task->regs[index] = original ? original->regs[index] : 0;
  int length = 0;
  for (; length < NAME_BYTES - 1 && name[length] > ' '; length++) task->name[length] = name[length];
  task->name[length] = 0;
  task->id = ++last_id;
  task->hart = this_hart();
  task->parent = parent;
  task->fenced_harts = 0;
  task->wake_time = 0;
  task->has_word = task->is_doomed = false;
  return slot;
}

// The task starts with the command line on top of its stack. Nobody can join one in the background.
long spawn_task(struct task *parent, const char *line, bool in_background) {
  long slot = create_task(in_background ? NULL : parent, NULL, line);
  if (slot < 0) return slot;
  struct task *task = &tasks[slot];
  task->pc = user_layout.entry;
  task->regs[REG_A0] = task->regs[REG_SP] = STACK_TOP - LINE_BYTES;
  char *copy = physical_address(task, task->regs[REG_SP], true);
  for (int index = 0; index < LINE_BYTES - 1 && line[index]; index++) copy[index] = line[index];
  task->is_foreground = !in_background;
  make_ready(task);
  return task->id;
}

long fork_task(struct task *parent) {
  long slot = create_task(parent, parent, parent->name);
  if (slot < 0) return slot;
  struct task *task = &tasks[slot];
  task->pc = parent->pc + 4;
  task->regs[REG_A0] = 0;
  task->is_foreground = parent->is_foreground;
  make_ready(task);
  return task->id;
}

// Ends the task that this hart is running, and dooms the children that it has not joined.
void end_task(struct task *task, long status) {
  enter_space(NULL);
  free_space(task);
  for (struct task *child = tasks; child < tasks + MAX_TASKS; child++) {
    if (child->state == TASK_VACANT || child->parent != task) continue;
    child->parent = NULL;
    if (child->state == TASK_ENDED) child->state = TASK_VACANT;
    else doom_task(child);
  }
  task->status = status & 0xff;
  task->state = task->parent ? TASK_ENDED : TASK_VACANT;
  if (task->parent) wake(task->parent, FOR_CHILD);
}

// The task ends in place of its next return to user mode.
void doom_task(struct task *task) {
  task->is_doomed = true;
  if (task->state == TASK_WAITING) make_ready(task);
  else if (task->state == TASK_RUNNING) interrupt_hart(task->hart);
}
