// Uses dot8.idef and packed.idef on a bare machine. It prints a line for each check, and powers off
// with the number that failed.

typedef unsigned long u64;

#define CUSTOM(opcode, funct3, funct7, a, b) ({ \
  u64 result; \
  asm(".insn r " #opcode ", " #funct3 ", " #funct7 ", %0, %1, %2" : "=r"(result) : "r"(a), "r"(b)); \
  result; \
})

#define dot8(a, b) CUSTOM(0x0b, 0, 0, a, b)
#define paddus_b(a, b) CUSTOM(0x2b, 1, 0, a, b)

static int check(const char *name, int passed) {
  volatile char *uart = (char *)0x10000000;
  while (*name) *uart = *name++;
  for (const char *text = passed ? ": ok\n" : ": wrong\n"; *text; text++) *uart = *text;
  return !passed;
}

void run(void) {
  int dots_agree = 1, sums_agree = 1;
  for (u64 turn = 0, a = 1; turn < 1000; turn++) {
    u64 b = a, dot = 0, sum = 0;
    a = a * 6364136223846793005 + 1;
    for (int shift = 0; shift < 64; shift += 8) {
      u64 x = a >> shift & 255, y = b >> shift & 255;
      dot += x * y;
      sum |= (x + y > 255 ? 255 : x + y) << shift;
    }
    dots_agree &= dot8(a, b) == dot;
    sums_agree &= paddus_b(a, b) == sum;
  }
  int failed = check("dot8", dots_agree);
  failed += check("paddus.b", sums_agree);
  *(volatile unsigned *)0x100000 = failed ? failed << 16 | 0x3333 : 0x5555;
}

asm(".pushsection .text.startup, \"ax\"\n"
    ".globl _start\n"
    "_start: li sp, 0x80100000\n"
    "  call run\n"
    "1: j 1b\n"
    ".popsection");
