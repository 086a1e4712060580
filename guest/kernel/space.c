// Sv39 address spaces. Each has the task's pages in its first gigabyte, devices in its second and RAM
// in its third, so a trap needs no change of page table.
#include "kernel.h"

enum {
  PTE_VALID = 1 << 0,
  PTE_READ = 1 << 1,
  PTE_WRITE = 1 << 2,
  PTE_EXECUTE = 1 << 3,
  PTE_USER = 1 << 4,
  PTE_GLOBAL = 1 << 5,
  PTE_ACCESSED = 1 << 6,
  PTE_DIRTY = 1 << 7,
  // A software bit: the page belongs to this task alone, and is freed with it.
  PTE_PRIVATE = 1 << 8,
};

#define CODE (PTE_READ | PTE_EXECUTE)
#define DATA (PTE_READ | PTE_WRITE)
#define TABLE_ENTRIES 512
#define GIGABYTE (1UL << 30)
#define SATP_SV39 (8UL << 60)
#define ENTRY(address, flags) ((uintptr_t)(address) >> 12 << 10 | (flags) | PTE_VALID)
#define TARGET(entry) ((void *)((entry) >> 10 << 12))
#define DEVICES_ENTRY ENTRY(0, DATA | PTE_GLOBAL | PTE_ACCESSED | PTE_DIRTY)
#define RAM_ENTRY ENTRY(RAM_START, CODE | DATA | PTE_GLOBAL | PTE_ACCESSED | PTE_DIRTY)

static _Alignas(PAGE_BYTES) const pte_t idle_root[TABLE_ENTRIES] = {
    [DEVICE_WINDOW / GIGABYTE] = DEVICES_ENTRY,
    [RAM_START / GIGABYTE] = RAM_ENTRY,
};
static _Alignas(PAGE_BYTES) char common_page[PAGE_BYTES];

// NULL is the space of a hart with no task.
void enter_space(pte_t *root) {
  uint64_t satp = SATP_SV39 | (uintptr_t)(root ? root : idle_root) >> 12;
  if (csr_read(satp) == satp) return;
  csr_write(satp, satp);
  asm volatile("sfence.vma" : : : "memory");
}

// The last-level entry for a user address, or NULL if a table on the way is missing and cannot be added.
static pte_t *find_entry(pte_t *table, uintptr_t address, bool adds_tables) {
  if (address >= GIGABYTE) return NULL;
  for (int shift = 30; shift > 12; shift -= 9) {
    pte_t *entry = table + (address >> shift) % TABLE_ENTRIES;
    if (!*entry) {
      void *added = adds_tables ? kalloc() : NULL;
      if (!added) return NULL;
      *entry = ENTRY(added, 0);
    }
    table = TARGET(*entry);
  }
  return table + (address >> 12) % TABLE_ENTRIES;
}

void *physical_address(const struct task *task, uintptr_t address, bool for_writing) {
  pte_t *entry = find_entry(task->root, address, false);
  if (!entry || !(*entry & (for_writing ? PTE_WRITE : PTE_READ))) return NULL;
  return (char *)TARGET(*entry) + address % PAGE_BYTES;
}

bool is_accessible(const struct task *task, uintptr_t address, size_t bytes, bool for_writing) {
  if (address >= GIGABYTE || bytes >= GIGABYTE) return false;
  for (uintptr_t page = address & -PAGE_BYTES; page < address + bytes; page += PAGE_BYTES) {
    if (!physical_address(task, page, for_writing)) return false;
  }
  return true;
}

static bool map_shared(struct task *task, uintptr_t address, const void *page, int rights) {
  pte_t *entry = find_entry(task->root, address, true);
  if (entry) *entry = ENTRY(page, rights | PTE_USER);
  return entry;
}

// The new page is a copy of `content`, or zeroed.
static bool map_private(struct task *task, uintptr_t address, const void *content, int rights) {
  pte_t *entry = find_entry(task->root, address, true);
  void *page = entry ? kalloc() : NULL;
  if (!page) return false;
  if (content) copy_page(page, content);
  *entry = ENTRY(page, rights | PTE_USER | PTE_PRIVATE);
  task->pages++;
  return true;
}

static bool map_image(struct task *task, const struct task *original) {
  for (uintptr_t address = user_layout.library; address < user_layout.end; address += PAGE_BYTES) {
    const void *content = user_image + (address - user_layout.library);
    if (address < user_layout.programs) {
      if (!map_shared(task, address, content, CODE)) return false;
    } else {
      if (original) content = physical_address(original, address, false);
      if (!map_private(task, address, content, address < user_layout.variables ? CODE : DATA)) return false;
    }
  }
  return true;
}

// Makes a fresh space, or a copy of `original`'s. After a failure the caller frees what there is of it.
bool build_space(struct task *task, const struct task *original) {
  task->pages = 0;
  task->heap_end = original ? original->heap_end : HEAP_START;
  task->root = kalloc();
  if (!task->root) return false;
  task->root[DEVICE_WINDOW / GIGABYTE] = DEVICES_ENTRY;
  task->root[RAM_START / GIGABYTE] = RAM_ENTRY;
  for (uintptr_t address = HEAP_START; address < task->heap_end; address += PAGE_BYTES) {
    if (!map_private(task, address, physical_address(original, address, false), DATA)) return false;
  }
  uintptr_t stack = STACK_TOP - PAGE_BYTES;
  return map_image(task, original) && map_shared(task, COMMON_PAGE, common_page, DATA) &&
         map_private(task, stack, original ? physical_address(original, stack, false) : NULL, DATA);
}

// Only the first `count` entries can be in use.
static void free_table(pte_t *table, int count) {
  for (pte_t *entry = table; entry < table + count; entry++) {
    if (!*entry) continue;
    if (*entry & PTE_PRIVATE) kfree(TARGET(*entry));
    else if (!(*entry & PTE_READ)) free_table(TARGET(*entry), TABLE_ENTRIES);
  }
  kfree(table);
}

// No hart may be in the space.
void free_space(struct task *task) {
  if (task->root) free_table(task->root, 1);
  task->root = NULL;
  task->pages = 0;
}

static void shrink_heap(struct task *task, uintptr_t end) {
  while (task->heap_end > end) {
    task->heap_end -= PAGE_BYTES;
    pte_t *entry = find_entry(task->root, task->heap_end, false);
    kfree(TARGET(*entry));
    *entry = 0;
    task->pages--;
  }
}

// Adds all the pages or none. The caller is in the task's space.
long grow_heap(struct task *task, unsigned long pages) {
  uintptr_t start = task->heap_end;
  if (pages > (HEAP_END - start) / PAGE_BYTES) return ERROR_MEMORY;
  for (; pages > 0 && map_private(task, task->heap_end, NULL, DATA); pages--) task->heap_end += PAGE_BYTES;
  if (pages > 0) shrink_heap(task, start);
  asm volatile("sfence.vma" : : : "memory");
  return pages > 0 ? ERROR_MEMORY : (long)start;
}
