/* A bare-metal gamma driver: resets a BUF08821, loads a curve and reads it back.
 *
 * From this folder:
 *     bustrace hal -o . && cc gamma.c bustrace_hal.c -o gamma
 *     bustrace run -- ./gamma
 */
#include <stdio.h>

#include "bustrace_hal.h"

/* After power-up and after a reset, the chip loads its registers from the OTP. */
#define POWER_UP_TIME_US 560
#ifndef RESET_TIME_US
#define RESET_TIME_US 560
#endif

enum { GENERAL_CALL = 0x00, RESET = 0x06, ADDRESS = 0x74 };
enum { OUT1 = 0x00, VCOM = 0x12, OUTPUTS = 8, LATCH = 0x8000, CODE = 0x3FF };

static const unsigned CURVE[OUTPUTS] = {980, 842, 730, 600, 424, 294, 182, 44};
static const unsigned VCOM_WORD = LATCH | 436; /* All outputs move together with this word. */

static int reset(void)
{
    const unsigned char command = RESET;
    int error = bustrace_i2c_write(GENERAL_CALL, &command, 1);

    bustrace_delay_us(RESET_TIME_US);
    return error;
}

static int write_words(unsigned char pointer, const unsigned *words, size_t count)
{
    unsigned char bytes[1 + 2 * OUTPUTS];
    size_t i;

    bytes[0] = pointer;
    for (i = 0; i < count; i++) {
        bytes[1 + 2 * i] = (unsigned char)(words[i] >> 8);
        bytes[2 + 2 * i] = (unsigned char)words[i];
    }
    return bustrace_i2c_write(ADDRESS, bytes, 1 + 2 * count);
}

static int holds_curve(void)
{
    const unsigned char pointer = OUT1;
    unsigned char bytes[2 * OUTPUTS];
    size_t i;

    if (bustrace_i2c_write_read(ADDRESS, &pointer, 1, bytes, sizeof bytes) != BUSTRACE_OK)
        return 0;
    for (i = 0; i < OUTPUTS; i++)
        if (((bytes[2 * i] * 256u + bytes[2 * i + 1]) & CODE) != CURVE[i])
            return 0;
    return 1;
}

int main(void)
{
    bustrace_delay_us(POWER_UP_TIME_US);
    if (reset() || write_words(OUT1, CURVE, OUTPUTS) || write_words(VCOM, &VCOM_WORD, 1)) {
        printf("gamma: the chip does not answer\n");
        return 1;
    }
    if (!holds_curve()) {
        printf("gamma: the chip does not hold the curve\n");
        return 1;
    }
    printf("gamma: loaded after %lu us\n", bustrace_time_us());
    return 0;
}
