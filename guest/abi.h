// What the kernel and its programs agree on. A system call has its number in a7, its arguments in
// a0 and a1, and its result in a0. A negative result is an error.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PAGE_BYTES 4096UL
#define LINE_BYTES 80
#define NAME_BYTES 12
#define MAX_TASKS 32

// Every task has these at the same addresses. The linker script places code and data.
#define HEAP_START 0x500000UL
#define HEAP_END 0x1500000UL
#define STACK_TOP 0x480000UL
#define COMMON_PAGE 0x490000UL

enum call {
  CALL_EXIT = 1, // (status)
  CALL_WRITE,    // (text, length)
  CALL_KEY,      // () waits for a key
  CALL_SPAWN,    // (command line, in background) gives the new task's id
  CALL_FORK,     // () gives the copy's id, and 0 in the copy
  CALL_JOIN,     // (id) waits for a child, and gives its status
  CALL_YIELD,    // ()
  CALL_SEND,     // (id, word)
  CALL_RECEIVE,  // () waits for a word
  CALL_GROW,     // (pages) gives the address of that many new zeroed pages
  CALL_SLEEP,    // (milliseconds)
  CALL_KILL,     // (id)
  CALL_INSPECT,  // (slot, struct task_info *)
  CALL_FREE,     // () gives the number of free pages
  CALL_POWEROFF, // (status)
  CALL_ID,       // () gives the caller's id
};

enum error { ERROR_ARGUMENT = -1, ERROR_MEMORY = -2, ERROR_TASKS = -3, ERROR_BUSY = -4 };

// The status of a task that the kernel ended.
#define STATUS_KILLED 255

enum task_state { TASK_VACANT, TASK_READY, TASK_RUNNING, TASK_WAITING, TASK_ENDED };

struct task_info {
  long id;
  long state;
  long hart;
  long pages;
  uintptr_t root;
  char name[NAME_BYTES];
};
