// The console, interrupts between harts, and the power switch. Hart 0 takes the console's interrupts.
#include "kernel.h"

#define DEVICE(type, address) (*(volatile type *)(DEVICE_WINDOW + (uintptr_t)(address)))
#define UART_DATA DEVICE(uint8_t, UART)
#define UART_INTERRUPTS_ON DEVICE(uint8_t, UART + 1)
#define UART_STATUS DEVICE(uint8_t, UART + 5)
#define PLIC_PRIORITY DEVICE(uint32_t, PLIC + 4 * UART_IRQ)
#define PLIC_ENABLED DEVICE(uint32_t, PLIC + 0x2080)
#define PLIC_THRESHOLD DEVICE(uint32_t, PLIC + 0x201000)
#define PLIC_CLAIM DEVICE(uint32_t, PLIC + 0x201004)

enum { UART_HAS_INPUT = 0x01, UART_HAS_ROOM = 0x20 };
enum { FINISHER_PASS = 0x5555, FINISHER_FAIL = 0x3333 };
enum { CONTROL_C = 3, KEY_CAPACITY = 256 };

static uint8_t keys[KEY_CAPACITY];
static unsigned keys_stored, keys_taken;

void start_console(void) {
  PLIC_PRIORITY = 1;
  PLIC_THRESHOLD = 0;
  PLIC_ENABLED = 1 << UART_IRQ;
  UART_INTERRUPTS_ON = 1;
}

void console_put(char character) {
  while (!(UART_STATUS & UART_HAS_ROOM)) {}
  UART_DATA = character;
}

void console_text(const char *text) {
  while (*text) console_put(*text++);
}

void console_hex(uint64_t value) {
  console_text("0x");
  for (int shift = 60; shift >= 0; shift -= 4) {
    if (value >> shift || shift == 0) console_put("0123456789abcdef"[value >> shift & 0xf]);
  }
}

static bool doom_foreground(void) {
  bool has_found = false;
  for (struct task *task = tasks; task < tasks + MAX_TASKS; task++) {
    if (task->state == TASK_VACANT || !task->is_foreground) continue;
    doom_task(task);
    has_found = true;
  }
  return has_found;
}

void console_interrupt(void) {
  uint32_t source = PLIC_CLAIM;
  if (!source) return;
  while (keys_stored - keys_taken < KEY_CAPACITY && UART_STATUS & UART_HAS_INPUT) {
    uint8_t key = UART_DATA;
    if (key == CONTROL_C && doom_foreground()) console_text("^C\n");
    else keys[keys_stored++ % KEY_CAPACITY] = key;
  }
  // Further input waits in the UART until there is room, so none is lost.
  if (keys_stored - keys_taken == KEY_CAPACITY) UART_INTERRUPTS_ON = 0;
  PLIC_CLAIM = source;
  for (struct task *task = tasks; task < tasks + MAX_TASKS; task++) wake(task, FOR_KEY);
}

// Gives -1 if there is none.
int take_key(void) {
  if (keys_stored == keys_taken) return -1;
  if (keys_stored - keys_taken == KEY_CAPACITY) UART_INTERRUPTS_ON = 1;
  return keys[keys_taken++ % KEY_CAPACITY];
}

void interrupt_hart(long hart) {
  asm volatile("fence w, o" : : : "memory");
  DEVICE(uint32_t, CLINT + 4 * hart) = 1;
}

_Noreturn void power_off(unsigned status) {
  DEVICE(uint32_t, FINISHER) = status ? status << 16 | FINISHER_FAIL : FINISHER_PASS;
  for (;;) asm volatile("wfi");
}
