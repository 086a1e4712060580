// All the machine-mode code: every hart's first instructions, and the relay of interrupts between harts.
#include "board.h"

#define MSTATUS_MPP_SUPERVISOR (1 << 11)
#define MSTATUS_SUM (1 << 18)
#define MENVCFG_STCE (1 << 63)
#define PMP_NAPOT_RWX 0x1f
#define EXCEPTIONS_BELOW_MACHINE 0xb3ff

  .text
  .globl _start
  .type _start, @function
_start:
  csrr tp, mhartid
  li t0, MAX_HARTS
  bgeu tp, t0, 1f

  li t0, -1
  csrw pmpaddr0, t0
  csrw mcounteren, t0
  csrw scounteren, t0
  csrw stimecmp, t0
  csrwi pmpcfg0, PMP_NAPOT_RWX
  li t0, MENVCFG_STCE
  csrs menvcfg, t0

  li t0, EXCEPTIONS_BELOW_MACHINE
  csrw medeleg, t0
  li t0, IRQ_SOFTWARE | IRQ_TIMER | IRQ_EXTERNAL
  csrw mideleg, t0
  ori t0, t0, IRQ_MACHINE_SOFTWARE
  csrw mie, t0

  li t0, CLINT
  slli t1, tp, 2
  add t0, t0, t1
  csrw mscratch, t0
  la t0, relay_interrupt
  csrw mtvec, t0
  la t0, trap_entry
  csrw stvec, t0
  csrw sscratch, zero

  li t0, MSTATUS_MPP_SUPERVISOR | MSTATUS_SUM
  csrw mstatus, t0
  la t0, supervisor_entry
  csrw mepc, t0
  mret
1:
  wfi
  j 1b
  .size _start, . - _start

// Turns the CLINT's software interrupt into the supervisor's. mscratch points at this hart's msip.
  .balign 4
  .type relay_interrupt, @function
relay_interrupt:
  csrrw t0, mscratch, t0
  sw zero, 0(t0)
  csrsi mip, IRQ_SOFTWARE
  csrrw t0, mscratch, t0
  mret
  .size relay_interrupt, . - relay_interrupt
