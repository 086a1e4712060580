/* One file holds the kernel, at its physical addresses, and all user code, at the virtual addresses
   that every task sees. The user part is loaded just after the kernel's code. */
OUTPUT_ARCH(riscv)
ENTRY(_start)

PHDRS {
  kernel_code PT_LOAD FLAGS(5);
  user_code PT_LOAD FLAGS(5);
  user_data PT_LOAD FLAGS(6);
  kernel_data PT_LOAD FLAGS(6);
}

SECTIONS {
  . = 0x80000000;
  .text : { kernel/boot.o(.text) kernel/*.o(.text .text.*) } :kernel_code
  .rodata : { kernel/space.o(.rodata) kernel/*.o(.rodata .rodata.* .srodata .srodata.*) } :kernel_code
  . = ALIGN(4096);
  user_image = .;

  /* Mapped in place, so all tasks share these pages. */
  . = 0x400000;
  .library : AT(user_image) { library/*.o(.text .text.*) } :user_code
  .constants : {
    . = ALIGN(8);
    programs_start = .;
    KEEP(*(SORT(.program.*)))
    programs_end = .;
    *(.rodata .rodata.* .srodata .srodata.*)
    . = ALIGN(4096);
  } :user_code

  /* Copied for each task. */
  .programs : { programs/*.o(.text .text.*) . = ALIGN(4096); } :user_code
  .variables : {
    EXCLUDE_FILE(kernel/*.o) *(.data .data.* .sdata .sdata.* .sbss .sbss.* .bss .bss.*)
    QUAD(0)
    . = ALIGN(4096);
  } :user_data

  .data LOADADDR(.variables) + SIZEOF(.variables) : AT(LOADADDR(.variables) + SIZEOF(.variables)) {
    /* struct user_layout */
    user_layout = .;
    QUAD(ADDR(.library)) QUAD(ADDR(.programs)) QUAD(ADDR(.variables)) QUAD(ADDR(.variables) + SIZEOF(.variables))
    QUAD(user_start)
    *(.data .data.* .sdata .sdata.*)
  } :kernel_data
  .bss : { *(.sbss .sbss.* .bss .bss.*) . = ALIGN(4096); } :kernel_data
  first_free_page = .;

  /DISCARD/ : { *(.comment .eh_frame) }
}
