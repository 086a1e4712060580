// A stack machine that adds up the lengths of Collatz sequences: an indirect jump every few instructions.
#include "workloads.h"

enum op { PUSH, LOAD, STORE, ADD, MULTIPLY, AND, SHIFT_RIGHT, JUMP, JUMP_IF_ZERO, HALT };
enum variable { START, VALUE, STEPS, VARIABLES };
enum label { NEXT_START = 0, NEXT_STEP = 8, EVEN = 41, FINISHED = 50, END = 59 };

#define STARTS 1500

// Volatile, so that the compiler cannot specialise the machine to its program.
static const volatile int8_t bytecode[] = {
    [NEXT_START] = LOAD, START, JUMP_IF_ZERO, END,
    LOAD, START, STORE, VALUE,
    [NEXT_STEP] = LOAD, VALUE, PUSH, -1, ADD, JUMP_IF_ZERO, FINISHED,
    LOAD, STEPS, PUSH, 1, ADD, STORE, STEPS,
    LOAD, VALUE, PUSH, 1, AND, JUMP_IF_ZERO, EVEN,
    LOAD, VALUE, PUSH, 3, MULTIPLY, PUSH, 1, ADD, STORE, VALUE, JUMP, NEXT_STEP,
    [EVEN] = LOAD, VALUE, PUSH, 1, SHIFT_RIGHT, STORE, VALUE, JUMP, NEXT_STEP,
    [FINISHED] = LOAD, START, PUSH, -1, ADD, STORE, START, JUMP, NEXT_START,
    [END] = HALT,
};

uint64_t bytecode_round(void) {
  int64_t variables[VARIABLES] = {[START] = STARTS}, stack[8], *top = stack;
  for (const volatile int8_t *next = bytecode;;) {
    switch (*next++) {
    case PUSH: *++top = *next++; break;
    case LOAD: *++top = variables[*next++]; break;
    case STORE: variables[*next++] = *top--; break;
    case ADD: top--; top[0] += top[1]; break;
    case MULTIPLY: top--; top[0] *= top[1]; break;
    case AND: top--; top[0] &= top[1]; break;
    case SHIFT_RIGHT: top--; top[0] >>= top[1]; break;
    case JUMP: next = bytecode + *next; break;
    case JUMP_IF_ZERO: next = *top-- ? next + 1 : bytecode + *next; break;
    default: return variables[STEPS];
    }
  }
}
