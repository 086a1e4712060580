// One function for each system call.
#include "library.h"

static inline __attribute__((always_inline)) long enter_kernel(enum call call, long first, long second) {
  register long a0 asm("a0") = first, a1 asm("a1") = second, a7 asm("a7") = call;
  asm volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a7) : "memory");
  return a0;
}

_Noreturn void sys_exit(long status) {
  for (;;) enter_kernel(CALL_EXIT, status, 0);
}

long sys_write(const char *text, long length) { return enter_kernel(CALL_WRITE, (long)text, length); }
long sys_key(void) { return enter_kernel(CALL_KEY, 0, 0); }
long sys_spawn(const char line[LINE_BYTES], bool in_background) {
  return enter_kernel(CALL_SPAWN, (long)line, in_background);
}
long sys_fork(void) { return enter_kernel(CALL_FORK, 0, 0); }
long sys_join(long id) { return enter_kernel(CALL_JOIN, id, 0); }
long sys_yield(void) { return enter_kernel(CALL_YIELD, 0, 0); }
long sys_send(long id, long word) { return enter_kernel(CALL_SEND, id, word); }
long sys_receive(void) { return enter_kernel(CALL_RECEIVE, 0, 0); }
long sys_grow(long pages) { return enter_kernel(CALL_GROW, pages, 0); }
long sys_sleep(long milliseconds) { return enter_kernel(CALL_SLEEP, milliseconds, 0); }
long sys_kill(long id) { return enter_kernel(CALL_KILL, id, 0); }
long sys_inspect(long slot, struct task_info *info) { return enter_kernel(CALL_INSPECT, slot, (long)info); }
long sys_free(void) { return enter_kernel(CALL_FREE, 0, 0); }
long sys_poweroff(long status) { return enter_kernel(CALL_POWEROFF, status, 0); }
long sys_id(void) { return enter_kernel(CALL_ID, 0, 0); }
