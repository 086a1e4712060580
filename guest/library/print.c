// Formatted output. A call is one write if it fits the buffer, so lines from different harts do not mix.
#include <stdarg.h>

#include "library.h"

struct output {
  long length;
  char text[128];
};

static void emit(struct output *output, char character) {
  if (output->length == sizeof output->text) {
    sys_write(output->text, output->length);
    output->length = 0;
  }
  output->text[output->length++] = character;
}

static void emit_padded(struct output *output, const char *text, int width) {
  int length = 0;
  while (text[length]) length++;
  for (int column = length; column < width; column++) emit(output, ' ');
  while (*text) emit(output, *text++);
  for (int column = length; column < -width; column++) emit(output, ' ');
}

static void emit_number(struct output *output, long value, unsigned base, int width) {
  char digits[24], *first = digits + sizeof digits;
  bool is_negative = base == 10 && value < 0;
  unsigned long rest = is_negative ? -(unsigned long)value : (unsigned long)value;
  *--first = 0;
  do *--first = "0123456789abcdef"[rest % base];
  while (rest /= base);
  if (is_negative) *--first = '-';
  emit_padded(output, first, width);
}

void print(const char *format, ...) {
  struct output output;
  output.length = 0;
  va_list values;
  va_start(values, format);
  for (; *format; format++) {
    if (*format != '%') {
      emit(&output, *format);
      continue;
    }
    int width = 0, sign = format[1] == '-' ? -1 : 1;
    for (format += sign < 0 ? 2 : 1; *format >= '0' && *format <= '9'; format++) width = width * 10 + (*format - '0');
    if (*format == 's') emit_padded(&output, va_arg(values, const char *), sign * width);
    else if (*format == 'c') emit(&output, va_arg(values, int));
    else emit_number(&output, va_arg(values, long), *++format == 'x' ? 16 : 10, sign * width);
  }
  va_end(values);
  sys_write(output.text, output.length);
}

const char *describe_error(long error) {
  if (error == ERROR_MEMORY) return "out of memory";
  if (error == ERROR_TASKS) return "too many tasks";
  return error == ERROR_BUSY ? "the receiver is busy" : "bad argument";
}
