// The system calls. Each runs in its task's space, so it may use a user pointer once it has checked it.
#include "kernel.h"

static long call_exit(struct task *task, long status, long) {
  end_task(task, status);
  return 0;
}

static long call_write(struct task *task, long text, long length) {
  if (!is_accessible(task, text, length, false)) return ERROR_ARGUMENT;
  for (long index = 0; index < length; index++) console_put(((const char *)text)[index]);
  return length;
}

static long call_key(struct task *task, long, long) {
  int key = take_key();
  if (key < 0) park(task, FOR_KEY);
  return key;
}

static long call_spawn(struct task *task, long line, long in_background) {
  if (!is_accessible(task, line, LINE_BYTES, false)) return ERROR_ARGUMENT;
  long id = spawn_task(task, (const char *)line, in_background);
  if (in_background) recruit_hart();
  return id;
}

static long call_fork(struct task *task, long, long) {
  long id = fork_task(task);
  recruit_hart();
  return id;
}

static long call_join(struct task *task, long id, long) {
  struct task *child = find_task(id);
  if (!child || child->parent != task) return ERROR_ARGUMENT;
  if (child->state == TASK_ENDED) child->state = TASK_VACANT;
  else park(task, FOR_CHILD);
  return child->status;
}

static long call_yield(struct task *task, long, long) {
  make_ready(task);
  return 0;
}

static long call_send(struct task *, long id, long word) {
  struct task *receiver = find_task(id);
  if (!receiver || receiver->state == TASK_ENDED) return ERROR_ARGUMENT;
  if (receiver->has_word) return ERROR_BUSY;
  receiver->word = word;
  receiver->has_word = true;
  wake(receiver, FOR_WORD);
  return 0;
}

static long call_receive(struct task *task, long, long) {
  if (!task->has_word) park(task, FOR_WORD);
  task->has_word = false;
  return task->word;
}

static long call_grow(struct task *task, long pages, long) {
  return grow_heap(task, pages);
}

static long call_sleep(struct task *task, long milliseconds, long) {
  if (milliseconds < 0 || milliseconds > INT32_MAX) return ERROR_ARGUMENT;
  uint64_t now = csr_read(time);
  if (!task->wake_time) task->wake_time = now + milliseconds * TICKS_PER_MS;
  if (now < task->wake_time) park(task, FOR_TIME);
  else task->wake_time = 0;
  return 0;
}

static long call_kill(struct task *, long id, long) {
  struct task *victim = find_task(id);
  // Nothing would start the shell again.
  if (!victim || victim == tasks) return ERROR_ARGUMENT;
  doom_task(victim);
  return 0;
}

static long call_inspect(struct task *task, long slot, long address) {
  struct task_info *info = (struct task_info *)address;
  if (slot < 0 || slot >= MAX_TASKS || address % _Alignof(struct task_info)) return ERROR_ARGUMENT;
  if (!is_accessible(task, address, sizeof *info, true)) return ERROR_ARGUMENT;
  const struct task *subject = &tasks[slot];
  info->id = subject->id;
  info->state = subject->state;
  info->hart = subject->hart;
  info->pages = subject->pages;
  info->root = (uintptr_t)subject->root;
  for (int index = 0; index < NAME_BYTES; index++) info->name[index] = subject->name[index];
  return 0;
}

static long call_free(struct task *, long, long) {
  return count_free_pages();
}

static long call_poweroff(struct task *, long status, long) {
  power_off(status & 0xff);
}

static long call_id(struct task *task, long, long) {
  return task->id;
}

static long (*const call_table[])(struct task *, long, long) = {
    [CALL_EXIT] = call_exit,       [CALL_WRITE] = call_write, [CALL_KEY] = call_key,
    [CALL_SPAWN] = call_spawn,     [CALL_FORK] = call_fork,   [CALL_JOIN] = call_join,
    [CALL_YIELD] = call_yield,     [CALL_SEND] = call_send,   [CALL_RECEIVE] = call_receive,
    [CALL_GROW] = call_grow,       [CALL_SLEEP] = call_sleep, [CALL_KILL] = call_kill,
    [CALL_INSPECT] = call_inspect, [CALL_FREE] = call_free,   [CALL_POWEROFF] = call_poweroff,
    [CALL_ID] = call_id,
};

void handle_call(struct task *task) {
  uint64_t number = task->regs[REG_A7];
  long result = ERROR_ARGUMENT;
  if (number < sizeof call_table / sizeof *call_table && call_table[number]) {
    result = call_table[number](task, task->regs[REG_A0], task->regs[REG_A1]);
  }
  if (task->state == TASK_WAITING) return;
  task->regs[REG_A0] = result;
  task->pc += 4;
}
