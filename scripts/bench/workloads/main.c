// A bare-metal command loop. The line `NAME ROUNDS` runs a workload and prints `NAME ROUNDS: CHECKSUM`;
// the line `poweroff` ends the run.
#include "workloads.h"

#define UART_DATA (*(volatile uint8_t *)0x10000000)
#define UART_STATUS (*(volatile uint8_t *)0x10000005)
#define FINISHER (*(volatile uint32_t *)0x100000)

enum { UART_HAS_INPUT = 0x01, UART_HAS_ROOM = 0x20 };
enum { FINISHER_PASS = 0x5555, FINISHER_FAIL = 1 << 16 | 0x3333 };

static const struct workload {
  const char *name;
  uint64_t (*round)(void);
} workloads[] = {
    {"sort", sort_round},     {"hash", hash_round}, {"bytecode", bytecode_round},   {"nbody", nbody_round},
    {"matrix", matrix_round}, {"dot8", dot8_round}, {"dot8-in-c", dot8_in_c_round}, {"mul", mul_round},
};

asm(".section .text.start, \"ax\"\n"
    ".globl _start\n"
    "_start:\n"
    "  la sp, stack_top\n"
    "  la t0, trapped\n"
    "  csrw mtvec, t0\n"
    "  li t0, 1 << 13\n" // mstatus.FS
    "  csrs mstatus, t0\n"
    "  tail command_loop\n"
    ".text");

static void put(char character) {
  while (!(UART_STATUS & UART_HAS_ROOM)) {}
  UART_DATA = character;
}

static void put_text(const char *text) {
  while (*text) put(*text++);
}

static _Noreturn void finish(uint32_t how, const char *message) {
  put_text(message);
  for (;;) FINISHER = how;
}

__attribute__((aligned(4))) _Noreturn void trapped(void) {
  finish(FINISHER_FAIL, "the workload trapped\n");
}

// Echoes the word, and gives the character that ended it.
static char read_word(char *word, size_t capacity) {
  for (size_t length = 0;;) {
    while (!(UART_STATUS & UART_HAS_INPUT)) {}
    char character = UART_DATA;
    word[length] = 0;
    if (character <= ' ') return character;
    put(character);
    if (length + 1 < capacity) word[length++] = character;
  }
}

static int is_same(const char *left, const char *right) {
  while (*left && *left == *right) left++, right++;
  return *left == *right;
}

static uint64_t run_rounds(const char *name, const char *count) {
  const struct workload *workload = workloads;
  while (!is_same(workload->name, name)) {
    if (++workload == workloads + sizeof workloads / sizeof *workloads) finish(FINISHER_FAIL, "no such workload\n");
  }
  long rounds = 0;
  while (*count) rounds = rounds * 10 + (*count++ - '0');
  uint64_t checksum = workload->round();
  while (--rounds > 0) {
    if (workload->round() != checksum) finish(FINISHER_FAIL, "two rounds disagree\n");
  }
  return checksum;
}

_Noreturn void command_loop(void) {
  for (;;) {
    char name[16], count[16];
    put_text("$ ");
    if (read_word(name, sizeof name) != ' ') finish(is_same(name, "poweroff") ? FINISHER_PASS : FINISHER_FAIL, "\n");
    put(' ');
    read_word(count, sizeof count);
    put_text(": ");
    uint64_t checksum = run_rounds(name, count);
    for (int shift = 60; shift >= 0; shift -= 4) put("0123456789abcdef"[checksum >> shift & 0xf]);
    put('\n');
  }
}
