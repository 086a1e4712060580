// The virt board and the privileged architecture, as far as C and assembly both need them.
#pragma once

#define MAX_HARTS 8
#define HART_STACK_SHIFT 12

// The kernel uses this much RAM however much there is, so it need not read the device tree.
#define RAM_START 0x80000000
#define RAM_END 0x81000000

// With paging on, the first gigabyte of physical addresses appears here. Tasks own the real one.
#define DEVICE_WINDOW 0x40000000
#define FINISHER 0x100000
#define CLINT 0x2000000
#define PLIC 0xc000000
#define UART 0x10000000
#define UART_IRQ 10
#define TICKS_PER_MS 10000

#define IRQ_SOFTWARE 0x002
#define IRQ_MACHINE_SOFTWARE 0x008
#define IRQ_TIMER 0x020
#define IRQ_EXTERNAL 0x200

#define TASK_PC 256
#define TASK_HART 264
