// A program with a bug to find. The manual gives the answer away; a backtrace is more fun.
#include "../library/library.h"

struct item {
  long weight;
  long price;
  const struct item *next;
};

const struct item pear = {180, 55, NULL};
const struct item melon = {1400, 320, &pear};
const struct item apple = {150, 40, &melon};

long price_of(const struct item *item) {
  return item->price;
}

long total_price(const struct item *item, int count) {
  long total = 0;
  for (int index = 0; index <= count; index++) {
    total += price_of(item);
    item = item->next;
  }
  return total;
}

PROGRAM(crash, "", "add up a shopping list, and crash") {
  print("total: %ld\n", total_price(&apple, 3));
  return 0;
}
