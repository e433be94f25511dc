/* Makes a 2+1 pool in the current directory, stores a text, and reads part of it back.
 *   cc pool.c $(pkg-config --cflags --libs weft) */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weft/weft.h>

static void check(int error) {
  if (error == WEFT_OK) return;
  fprintf(stderr, "%s: %s\n", weft_strerror(error), weft_last_error());
  exit(1);
}

int main(void) {
  const char* disks[] = {"disk1", "disk2", "disk3"};
  weft_pool* pool;
  check(weft_pool_create(&pool, "pool.toml", disks, 3, 2, 1, NULL));

  const char* text = "warp and weft";
  check(weft_pool_put_bytes(pool, "notes/loom", text, strlen(text), 0, NULL));

  weft_file* file;
  char word[4];
  size_t count;
  check(weft_file_open(&file, pool, "notes/loom", NULL));
  check(weft_file_read(file, 9, word, sizeof word, &count));
  weft_file_close(file);

  weft_report report;
  check(weft_pool_scrub(pool, 0, &report, NULL));
  printf("read '%.*s'; scrub found %d faults\n", (int)count, word, (int)report.fault_count);
  weft_pool_close(pool);
  return 0;
}
