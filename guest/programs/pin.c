// A PIN check with no defence against faults: skipping one instruction can open it.
#include "../library/library.h"

#define PIN_DIGITS 4

// 1242, which is one flipped bit away from 1234.
char secret_pin[PIN_DIGITS] = {1, 2, 4, 2};

bool check_pin(unsigned long guess) {
  unsigned long difference = 0;
  for (int place = PIN_DIGITS - 1; place >= 0; place--) {
    difference |= guess % 10 ^ secret_pin[place];
    guess /= 10;
  }
  return (difference | guess) == 0;
}

int grant_access(void) {
  print("access granted\n");
  return 0;
}

int deny_access(void) {
  print("access denied\n");
  return 1;
}

PROGRAM(pin, "NUMBER", "try a four-digit PIN") {
  return check_pin(number_argument(words, 1, -1)) ? grant_access() : deny_access();
}
