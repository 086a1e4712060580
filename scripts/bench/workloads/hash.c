// Counts random words in a hash table with chains: byte loops, multiplies, calls and pointer chasing.
#include "workloads.h"

#define WORDS 100000
#define BUCKETS 16384
#define MAX_LETTERS 9

struct entry {
  struct entry *next;
  uint32_t count;
  char word[MAX_LETTERS + 1];
};

static struct entry entries[WORDS], *buckets[BUCKETS];
static int entry_count;

__attribute__((noinline)) static uint64_t hash_word(const char *word) {
  uint64_t hash = 0;
  while (*word) {
    hash = (hash ^ *word++) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 29;
  }
  return hash;
}

__attribute__((noinline)) static int compare_words(const char *left, const char *right) {
  while (*left && *left == *right) left++, right++;
  return *left - *right;
}

static struct entry *find_or_add(const char *word) {
  struct entry **bucket = &buckets[hash_word(word) % BUCKETS], *entry;
  for (entry = *bucket; entry; entry = entry->next) {
    if (compare_words(entry->word, word) == 0) return entry;
  }
  entry = &entries[entry_count++];
  for (int index = 0; (entry->word[index] = word[index]); index++) {}
  entry->count = 0;
  entry->next = *bucket;
  return *bucket = entry;
}

uint64_t hash_round(void) {
  uint64_t random = 2, checksum = 0;
  entry_count = 0;
  for (int index = 0; index < BUCKETS; index++) buckets[index] = NULL;
  for (int index = 0; index < WORDS; index++) {
    char word[MAX_LETTERS + 1];
    int length = MAX_LETTERS - next_random(&random) % 8;
    uint32_t letters = next_random(&random);
    for (int place = 0; place < length; place++, letters >>= 2) word[place] = "acgt"[letters & 3];
    word[length] = 0;
    find_or_add(word)->count++;
  }
  for (int index = 0; index < entry_count; index++) checksum = fold(checksum, entries[index].count);
  return checksum;
}
