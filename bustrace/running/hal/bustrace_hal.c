/* Speaks the line protocol of `bustrace run`: one request, and then one answer.
 *
 * The file is C89. It leaves standard input and output to the firmware, and does not call printf or
 * its relatives, because firmware often brings its own.
 *
 * This file is part of bustrace, under the MIT licence.
 */
#ifndef _CRT_SECURE_NO_WARNINGS
#define _CRT_SECURE_NO_WARNINGS /* Microsoft's compiler would warn of fopen and getenv. */
#endif

#include "bustrace_hal.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static FILE *requests, *answers;

/* The answer's latest word, and whether the line ended with it. */
static char word[32];
static int is_line_over;

#ifdef __GNUC__
/* The run may end by killing the firmware, so what the firmware prints is not buffered. */
__attribute__((constructor)) static void unbuffer_output(void)
{
    setvbuf(stdout, NULL, _IONBF, 0);
}
#endif

static void give_up(const char *why)
{
    fputs("bustrace_hal: ", stderr);
    fputs(why, stderr);
    fputs("\n", stderr);
    exit(2);
}

static FILE *open_pipe(const char *variable, const char *mode)
{
    const char *path = getenv(variable);
    FILE *file = path ? fopen(path, mode) : NULL;

    if (!file)
        give_up("there are no virtual chips; start this program with `bustrace run -- PROGRAM`");
    return file;
}

static void put(const char *text)
{
    if (!requests) {
        requests = open_pipe("BUSTRACE_REQUESTS", "wb");
        answers = open_pipe("BUSTRACE_ANSWERS", "rb");
    }
    fputs(text, requests);
}

static void put_number(const char *prefix, unsigned long number, unsigned base)
{
    char digits[24];
    char *first = digits + sizeof digits - 1;

    *first = '\0';
    do {
        *--first = "0123456789ABCDEF"[number % base];
        number /= base;
    } while (number);
    put(prefix);
    put(first);
}

static void put_write(unsigned address, const unsigned char *data, size_t count)
{
    size_t i;

    put_number(" w", (unsigned long)count, 10);
    put_number("@0x", address, 16);
    for (i = 0; i < count; i++)
        put_number(" 0x", data[i], 16);
}

static void put_read(unsigned address, size_t count)
{
    put_number(" r", (unsigned long)count, 10);
    put_number("@0x", address, 16);
}

static const char *next_word(void)
{
    size_t length = 0;
    int c;

    if (is_line_over)
        give_up("an answer is too short; let only one thread or program use the chips at a time");
    while ((c = getc(answers)) != ' ' && c != '\n') {
        if (c == EOF)
            give_up("`bustrace run` has stopped answering");
        if (length < sizeof word - 1)
            word[length++] = (char)c;
    }
    word[length] = '\0';
    is_line_over = c == '\n';
    return word;
}

/* Sends the request, and reads the first word of the answer. */
static int ask(void)
{
    fflush(stdout); /* The run may end at this request, and not every compiler has constructors. */
    put("\n");
    if (fflush(requests) != 0)
        give_up("`bustrace run` has stopped listening");
    is_line_over = 0;
    next_word();
    if (strcmp(word, "ok") == 0)
        return BUSTRACE_OK;
    if (strcmp(word, "address-nack") == 0)
        return BUSTRACE_ADDRESS_NACK;
    if (strcmp(word, "data-nack") == 0)
        return BUSTRACE_DATA_NACK;
    return BUSTRACE_UNSUPPORTED;
}

static int ask_for_bytes(unsigned char *data, size_t count)
{
    int result = ask();
    size_t i;

    for (i = 0; result == BUSTRACE_OK && i < count; i++)
        data[i] = (unsigned char)strtoul(next_word(), NULL, 16);
    return bustrace_done(result);
}

/* The answer is in seconds, with nine decimals. */
static unsigned long ask_for_time(void)
{
    char *point;
    unsigned long seconds;

    ask();
    seconds = strtoul(next_word(), &point, 10);
    return seconds * 1000000UL + strtoul(point + 1, NULL, 10) / 1000;
}

int bustrace_i2c_write(unsigned address, const unsigned char *data, size_t count)
{
    put("transfer");
    put_write(address, data, count);
    return bustrace_done(ask());
}

int bustrace_i2c_read(unsigned address, unsigned char *data, size_t count)
{
    put("transfer");
    put_read(address, count);
    return ask_for_bytes(data, count);
}

int bustrace_i2c_write_read(unsigned address, const unsigned char *out, size_t out_count,
                            unsigned char *in, size_t in_count)
{
    put("transfer");
    put_write(address, out, out_count);
    put_read(address, in_count);
    return ask_for_bytes(in, in_count);
}

void bustrace_i2c_set_speed(unsigned long hertz)
{
    put_number("speed ", hertz, 10);
    put("Hz");
    ask();
}

void bustrace_delay_us(unsigned long us)
{
    put_number("wait ", us, 10);
    put("us");
    ask_for_time();
}

unsigned long bustrace_time_us(void)
{
    put("time");
    return ask_for_time();
}

void bustrace_set_pin(const char *name, int level)
{
    put("pin ");
    put(name);
    put(level ? " high" : " low");
    bustrace_done(ask());
}

int bustrace_get_pin(const char *name)
{
    put("pin ");
    put(name);
    ask();
    return strcmp(next_word(), "high") == 0;
}

int bustrace_done(int result)
{
    return result;
}

unsigned long bustrace_peek_us(void)
{
    put("peek");
    return ask_for_time();
}
