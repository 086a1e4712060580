// A planted race: two tasks pay into one account with no lock, so a deposit is sometimes lost.
#include "../library/library.h"

#define TELLERS 2
#define PAPERWORK_STEPS 100

struct bank {
  volatile long balance;
  int tellers_present;
};

void deposit(struct bank *bank) {
  bank->balance = bank->balance + 1;
}

// Keeps the window in `deposit` a small part of the run.
static void do_paperwork(void) {
  for (int step = 0; step < PAPERWORK_STEPS; step++) asm volatile("");
}

static void serve_customers(struct bank *bank, long deposits) {
  __atomic_fetch_add(&bank->tellers_present, 1, __ATOMIC_SEQ_CST);
  while (__atomic_load_n(&bank->tellers_present, __ATOMIC_ACQUIRE) < TELLERS) sys_yield();
  while (deposits-- > 0) {
    do_paperwork();
    deposit(bank);
  }
}

PROGRAM(race, "[DEPOSITS]", "two tasks update a balance with no lock") {
  long deposits = number_argument(words, 1, 1000);
  struct bank *bank = (struct bank *)COMMON_PAGE;
  bank->balance = bank->tellers_present = 0;
  long other = require(sys_fork());
  serve_customers(bank, deposits);
  if (other == 0) return 0;
  sys_join(other);
  long lost = TELLERS * deposits - bank->balance;
  if (lost) print("race: balance %ld, lost %ld\n", bank->balance, lost);
  else print("race: balance %ld, ok\n", bank->balance);
  return lost != 0;
}
