// Round-robin scheduling from one queue. A hart with nothing to do sleeps in wfi, with no periodic tick.
#include "kernel.h"

#define SLICE_TICKS (10 * TICKS_PER_MS)
#define NEVER UINT64_MAX

static int kernel_lock;
static struct task *first_ready, *last_ready;
static unsigned idle_harts;
// No sleeper wakes before this.
static uint64_t next_alarm = NEVER;

void lock_kernel(void) {
  while (__atomic_exchange_n(&kernel_lock, 1, __ATOMIC_ACQUIRE)) {
    while (__atomic_load_n(&kernel_lock, __ATOMIC_RELAXED)) {}
  }
}

static void unlock_kernel(void) {
  __atomic_store_n(&kernel_lock, 0, __ATOMIC_RELEASE);
}

// This wakes no other hart: the caller is often about to wait, and then its own hart takes the task.
void make_ready(struct task *task) {
  task->state = TASK_READY;
  task->next_ready = NULL;
  if (first_ready) last_ready->next_ready = task;
  else first_ready = task;
  last_ready = task;
}

void park(struct task *task, enum reason reason) {
  task->state = TASK_WAITING;
  task->reason = reason;
  if (reason == FOR_TIME && task->wake_time < next_alarm) next_alarm = task->wake_time;
}

void wake(struct task *task, enum reason reason) {
  if (task->state == TASK_WAITING && task->reason == reason) make_ready(task);
}

// Wakes one idle hart, if a task is waiting for one.
void recruit_hart(void) {
  if (!first_ready || !idle_harts) return;
  long hart = 0;
  while (!(idle_harts >> hart & 1)) hart++;
  idle_harts &= ~(1U << hart);
  interrupt_hart(hart);
}

// Those whose time has not come will park again, which sets the next alarm.
static void wake_sleepers(void) {
  next_alarm = NEVER;
  for (struct task *task = tasks; task < tasks + MAX_TASKS; task++) wake(task, FOR_TIME);
}

// Says whether the timer was among them.
bool handle_interrupts(void) {
  uint64_t pending = csr_read(sip);
  if (pending & IRQ_SOFTWARE) csr_clear(sip, IRQ_SOFTWARE);
  if (pending & IRQ_EXTERNAL) console_interrupt();
  if (!(pending & IRQ_TIMER)) return false;
  csr_write(stimecmp, NEVER);
  if (csr_read(time) >= next_alarm) wake_sleepers();
  return true;
}

static void idle(void) {
  enter_space(NULL);
  csr_write(stimecmp, next_alarm);
  idle_harts |= 1U << this_hart();
  unlock_kernel();
  while (!csr_read(sip)) asm volatile("wfi");
  lock_kernel();
  idle_harts &= ~(1U << this_hart());
  handle_interrupts();
}

// Returns to the task that this hart is running, unless it is doomed.
_Noreturn void continue_task(struct task *task) {
  if (task->is_doomed) {
    end_task(task, STATUS_KILLED);
    schedule();
  }
  unlock_kernel();
  resume_user(task);
}

static void switch_to(struct task *task) {
  task->state = TASK_RUNNING;
  task->hart = this_hart();
  enter_space(task->root);
  if (!(task->fenced_harts >> task->hart & 1)) asm volatile("fence.i" : : : "memory");
  task->fenced_harts |= 1U << task->hart;
  // Tasks that hand over to each other share one slice, which saves setting the timer each time.
  uint64_t slice_end = csr_read(time) + SLICE_TICKS;
  if (csr_read(stimecmp) > slice_end) csr_write(stimecmp, slice_end);
}

_Noreturn void schedule(void) {
  while (!first_ready) idle();
  struct task *task = first_ready;
  first_ready = task->next_ready;
  recruit_hart();
  switch_to(task);
  continue_task(task);
}
