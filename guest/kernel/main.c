// Where each hart starts, and where each trap arrives.
#include "kernel.h"

#define CAUSE_USER_CALL 8

_Static_assert(offsetof(struct task, pc) == TASK_PC, "trap.S needs TASK_PC");
_Static_assert(offsetof(struct task, hart) == TASK_HART, "trap.S needs TASK_HART");

static const char *const cause_names[] = {
    [0] = "misaligned fetch",  [1] = "fetch access fault", [2] = "illegal instruction", [3] = "breakpoint",
    [4] = "misaligned load",   [5] = "load access fault",  [6] = "misaligned store",    [7] = "store access fault",
    [12] = "fetch page fault", [13] = "load page fault",   [15] = "store page fault",
};

static void report_fault(const char *culprit) {
  uint64_t cause = csr_read(scause);
  bool has_name = cause < sizeof cause_names / sizeof *cause_names && cause_names[cause];
  console_text(culprit);
  console_text(": ");
  console_text(has_name ? cause_names[cause] : "unexpected trap");
  console_text(" at pc ");
  console_hex(csr_read(sepc));
  console_text(", stval ");
  console_hex(csr_read(stval));
  console_put('\n');
}

// The kernel itself has trapped.
_Noreturn void panic(void) {
  report_fault("panic");
  power_off(70);
}

_Noreturn void kernel_main(void) {
  enter_space(NULL);
  lock_kernel();
  if (this_hart() == 0) {
    start_console();
    console_text("hartscope demo OS. Type help for its programs.\n");
    if (spawn_task(NULL, "shell", true) < 0) {
      console_text("panic: no memory for the shell\n");
      power_off(70);
    }
  }
  schedule();
}

_Noreturn void handle_trap(struct task *task) {
  lock_kernel();
  int64_t cause = csr_read(scause);
  if (cause < 0) {
    bool is_slice_over = handle_interrupts();
    if (is_slice_over) make_ready(task);
    else recruit_hart();
  } else if (cause == CAUSE_USER_CALL) {
    if (!task->is_doomed) handle_call(task);
  } else {
    report_fault(task->name);
    end_task(task, STATUS_KILLED);
  }
  if (task->state == TASK_RUNNING) continue_task(task);
  schedule();
}
