// Programs that each keep one part of the machine busy: context switches, page tables, or several harts.
#include "../library/library.h"

PROGRAM(pingpong, "[ROUNDS]", "two tasks pass a counter back and forth") {
  long rounds = number_argument(words, 1, 1000), parent = sys_id(), counter = 0;
  long child = require(sys_fork());
  for (long round = 0; round < rounds; round++) {
    if (child == 0) {
      require(sys_send(parent, sys_receive() + 1));
    } else {
      require(sys_send(child, counter + 1));
      counter = sys_receive();
    }
  }
  if (child == 0) return 0;
  sys_join(child);
  print("pingpong: %ld messages\n", counter);
  return 0;
}

PROGRAM(forks, "[COUNT]", "start and join tasks, one at a time") {
  long count = number_argument(words, 1, 100), joined = 0;
  while (count-- > 0) {
    long child = require(sys_fork());
    if (child == 0) return 1;
    joined += sys_join(child) == 1;
  }
  print("forks: %ld tasks\n", joined);
  return 0;
}

PROGRAM(grow, "[PAGES]", "take pages one at a time and write to each") {
  long pages = number_argument(words, 1, 100);
  for (long page = 0; page < pages; page++) *(long *)require(sys_grow(1)) = page;
  long intact = 0;
  for (long page = 0; page < pages; page++) intact += *(long *)(HEAP_START + page * PAGE_BYTES) == page;
  print("grow: %ld pages\n", intact);
  return 0;
}

// Steps a xorshift generator, touching no memory.
uint64_t churn(long steps) {
  uint64_t state = 1;
  while (steps-- > 0) {
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
  }
  return state;
}

PROGRAM(spin, "[TASKS] [MILLIONS]", "compute in several tasks at once") {
  long count = number_argument(words, 1, 2), steps = number_argument(words, 2, 1) * 1000000;
  long children[MAX_TASKS];
  if (count < 1 || count > MAX_TASKS) require(ERROR_ARGUMENT);
  for (long index = 1; index < count; index++) {
    children[index] = require(sys_fork());
    if (children[index] == 0) return churn(steps) & 0x7f;
  }
  uint64_t result = churn(steps);
  long agreeing = 1;
  for (long index = 1; index < count; index++) agreeing += sys_join(children[index]) == (long)(result & 0x7f);
  print("spin: %ld of %ld tasks got %lx\n", agreeing, count, result);
  return agreeing != count;
}
