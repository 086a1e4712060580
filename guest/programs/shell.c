// The shell: reads a line and runs the program that it names. A final & leaves the program in the background.
#include "../library/library.h"

enum { KEY_CONTROL_C = 3, KEY_BACKSPACE = 8, KEY_CONTROL_U = 21, KEY_ESCAPE = 27, KEY_DELETE = 127 };

// Drops escape sequences, such as the arrow keys', and makes any kind of line ending one newline.
static int next_key(void) {
  static int previous_key;
  for (;;) {
    int key = sys_key();
    bool ends_pair = key == '\n' && previous_key == '\r';
    previous_key = key;
    if (key == KEY_ESCAPE) {
      do key = sys_key();
      while (key == '[' || key == 'O' || (key >= '0' && key <= ';'));
      if (key >= '@') continue;
    }
    if (!ends_pair) return key == '\r' ? '\n' : key;
  }
}

// Gives the line's length, without leading or trailing spaces.
static int read_line(char line[LINE_BYTES]) {
  int length = 0;
  for (int key; (key = next_key()) != '\n';) {
    if (key == KEY_CONTROL_C) {
      length = 0;
      print("^C");
      break;
    }
    if (key == KEY_BACKSPACE || key == KEY_DELETE || key == KEY_CONTROL_U) {
      for (int count = key == KEY_CONTROL_U ? length : length > 0; count > 0; count--, length--) print("\b \b");
    } else if (key >= (length ? ' ' : '!') && key < KEY_DELETE && length < LINE_BYTES - 1) {
      line[length] = key;
      sys_write(&line[length++], 1);
    }
  }
  print("\n");
  while (length > 0 && line[length - 1] == ' ') length--;
  line[length] = 0;
  return length;
}

static void run_line(char line[LINE_BYTES], int length) {
  bool in_background = line[length - 1] == '&';
  if (in_background) line[length - 1] = 0;
  if (!find_program(line)) {
    print("shell: no such program: %s (try help)\n", line);
    return;
  }
  long id = sys_spawn(line, in_background);
  if (id < 0) print("shell: %s\n", describe_error(id));
  else if (in_background) print("[%ld]\n", id);
  else sys_join(id);
}

PROGRAM(shell, "", NULL) {
  for (;;) {
    char line[LINE_BYTES];
    print("$ ");
    int length = read_line(line);
    if (length > 0) run_line(line, length);
  }
}
