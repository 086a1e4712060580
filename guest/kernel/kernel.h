// The kernel's types and functions.
//
// The kernel has a stack for each hart and none for a task. It runs with interrupts off, under one
// lock, from a trap until it resumes some task. A system call that cannot finish yet parks its task
// on the ecall, and starts again from the top when the task wakes.
#pragma once

#include "../abi.h"
#include "board.h"

#define csr_read(name) ({ uint64_t value_; asm volatile("csrr %0, " #name : "=r"(value_)); value_; })
#define csr_write(name, value) asm volatile("csrw " #name ", %0" : : "r"((uint64_t)(value)) : "memory")
#define csr_clear(name, bits) asm volatile("csrc " #name ", %0" : : "r"((uint64_t)(bits)) : "memory")

typedef uint64_t pte_t;

enum { REG_SP = 2, REG_A0 = 10, REG_A1 = 11, REG_A7 = 17 };
enum reason { FOR_KEY, FOR_CHILD, FOR_WORD, FOR_TIME };

struct task {
  // trap.S knows these three.
  uint64_t regs[32];
  uint64_t pc;
  long hart;

  long id;
  enum task_state state;
  enum reason reason;
  struct task *parent;
  struct task *next_ready;
  pte_t *root;
  uintptr_t heap_end;
  long pages;
  long status;
  long word;
  uint64_t wake_time;
  // A bit for each hart that has run fence.i since this task's code was copied.
  unsigned fenced_harts;
  bool has_word;
  bool is_doomed;
  bool is_foreground;
  char name[NAME_BYTES];
};

// The linker script fills this in with virtual addresses.
struct user_layout {
  uintptr_t library, programs, variables, end, entry;
};

extern const struct user_layout user_layout;
extern char user_image[], first_free_page[];
extern struct task tasks[MAX_TASKS];

// The kernel keeps the hart's number in tp.
static inline __attribute__((always_inline)) long this_hart(void) {
  long hart;
  asm volatile("mv %0, tp" : "=r"(hart));
  return hart;
}

// pages.c
void *kalloc(void);
void kfree(void *page);
long count_free_pages(void);
void copy_page(void *to, const void *from);

// space.c
void enter_space(pte_t *root);
bool build_space(struct task *task, const struct task *original);
void free_space(struct task *task);
long grow_heap(struct task *task, unsigned long pages);
void *physical_address(const struct task *task, uintptr_t address, bool for_writing);
bool is_accessible(const struct task *task, uintptr_t address, size_t bytes, bool for_writing);

// tasks.c
long spawn_task(struct task *parent, const char *line, bool in_background);
long fork_task(struct task *parent);
struct task *find_task(long id);
void end_task(struct task *task, long status);
void doom_task(struct task *task);

// schedule.c
void lock_kernel(void);
void make_ready(struct task *task);
void park(struct task *task, enum reason reason);
void wake(struct task *task, enum reason reason);
void recruit_hart(void);
bool handle_interrupts(void);
_Noreturn void continue_task(struct task *task);
_Noreturn void schedule(void);

// calls.c
void handle_call(struct task *task);

// devices.c
void start_console(void);
void console_put(char character);
void console_text(const char *text);
void console_hex(uint64_t value);
void console_interrupt(void);
int take_key(void);
void interrupt_hart(long hart);
_Noreturn void power_off(unsigned status);

// trap.S
_Noreturn void resume_user(struct task *task);
