/* Connects firmware to bustrace's virtual chips, in place of the board's driver.
 *
 * Link bustrace_hal.c, and start the program with `bustrace run -- PROGRAM`. Started in any other
 * way, it ends with status 2 at the first call. Call these functions from one thread at a time.
 *
 * This file is part of bustrace, under the MIT licence.
 */
#ifndef BUSTRACE_HAL_H
#define BUSTRACE_HAL_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What a transfer returns. */
#define BUSTRACE_OK 0
#define BUSTRACE_ADDRESS_NACK (-1)
#define BUSTRACE_DATA_NACK (-2)
#define BUSTRACE_UNSUPPORTED (-3) /* A read of no bytes. */

/* Each is one transfer, ended by STOP. An address has 7 bits, as in 0x74. */
int bustrace_i2c_write(unsigned address, const unsigned char *data, size_t count);
int bustrace_i2c_read(unsigned address, unsigned char *data, size_t count);
/* A repeated START joins the write and the read. */
int bustrace_i2c_write_read(unsigned address, const unsigned char *out, size_t out_count,
                            unsigned char *in, size_t in_count);

/* Sets the clock rate of the transfers that follow. */
void bustrace_i2c_set_speed(unsigned long hertz);

/* Lets virtual time pass. The firmware's own code takes none. */
void bustrace_delay_us(unsigned long us);

/* Virtual microseconds since the run began. The count wraps around, as a board's timer does.
 * A call takes 1 us, so that a loop which watches the time comes to an end. */
unsigned long bustrace_time_us(void);

/* The name is SCL, SDA, LD, BKSEL, EN, EA0, EA1, power or the blanking signal. Any level but 0 is
 * high. SCL and SDA are open-drain lines, so high lets go of the line. */
void bustrace_set_pin(const char *name, int level);
/* Returns the level on the wire, 0 or 1. A chip may be pulling SCL or SDA low. */
int bustrace_get_pin(const char *name);

/* These two are for a debugger. Each transfer and pin change ends with bustrace_done, and
 * bustrace_peek_us is bustrace_time_us without its microsecond. */
int bustrace_done(int result);
unsigned long bustrace_peek_us(void);

#ifdef __cplusplus
}
#endif

#endif
