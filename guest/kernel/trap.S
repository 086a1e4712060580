// The ways into and out of the kernel. sscratch holds the running task in user mode, and 0 in the kernel.
#include "board.h"

// Every register but a0, which points at the task.
.macro each_register operation
  .irp n, 1,2,3,4,5,6,7,8,9,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
  \operation x\n, 8 * \n(a0)
  .endr
.endm

// A frame pointer of 0 ends a backtrace.
.macro fresh_stack
  la sp, hart_stacks
  addi t0, tp, 1
  slli t0, t0, HART_STACK_SHIFT
  add sp, sp, t0
  li fp, 0
.endm

  .cfi_sections .debug_frame
  .text
  .globl supervisor_entry
  .type supervisor_entry, @function
supervisor_entry:
  .cfi_startproc
  .cfi_undefined ra
  fresh_stack
  call kernel_main
  unimp
  .cfi_endproc
  .size supervisor_entry, . - supervisor_entry

  .balign 4
  .globl trap_entry
  .type trap_entry, @function
trap_entry:
  .cfi_startproc
  .cfi_undefined ra
  csrrw a0, sscratch, a0
  beqz a0, 1f
  each_register sd
  csrrw t0, sscratch, zero
  sd t0, 8 * 10(a0)
  csrr t0, sepc
  sd t0, TASK_PC(a0)
  ld tp, TASK_HART(a0)
  fresh_stack
  call handle_trap
1:
  csrrw a0, sscratch, zero
  fresh_stack
  call panic
  unimp
  .cfi_endproc
  .size trap_entry, . - trap_entry

  .globl resume_user
  .type resume_user, @function
resume_user:
  csrw sscratch, a0
  ld t0, TASK_PC(a0)
  csrw sepc, t0
  each_register ld
  ld a0, 8 * 10(a0)
  sret
  .size resume_user, . - resume_user

  .bss
  .balign 16
  .type hart_stacks, @object
hart_stacks:
  .space MAX_HARTS << HART_STACK_SHIFT
  .size hart_stacks, . - hart_stacks
