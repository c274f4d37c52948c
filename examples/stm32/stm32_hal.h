/* Glue from the I2C, GPIO and delay calls of the STM32 HAL to bustrace's virtual chips.
 *
 * Copy this file, and include it in place of stm32XXxx_hal.h when you build for your computer.
 * Edit `wire_of` for your board, and add what else your firmware calls.
 *
 * This file is part of bustrace, under the MIT licence. It has none of ST's code.
 */
#ifndef STM32_HAL_H
#define STM32_HAL_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bustrace_hal.h"

typedef enum { HAL_OK, HAL_ERROR, HAL_BUSY, HAL_TIMEOUT } HAL_StatusTypeDef;
#define HAL_MAX_DELAY 0xFFFFFFFFu

static inline HAL_StatusTypeDef HAL_Init(void)
{
    return HAL_OK;
}

/* A real HAL_Delay lasts up to 1 ms longer, but firmware cannot count on that. */
static inline void HAL_Delay(uint32_t ms)
{
    bustrace_delay_us(ms * 1000ul);
}

static inline uint32_t HAL_GetTick(void)
{
    return (uint32_t)(bustrace_time_us() / 1000);
}

/* GPIO */

typedef struct GPIO_TypeDef GPIO_TypeDef;
typedef enum { GPIO_PIN_RESET, GPIO_PIN_SET } GPIO_PinState;
#define GPIOA ((GPIO_TypeDef *)1)
#define GPIOB ((GPIO_TypeDef *)2)
#define GPIO_PIN_0 0x0001u
#define GPIO_PIN_1 0x0002u

/* Returns bustrace's name for the pin, or NULL if the pin does not lead to a chip. */
static inline const char *wire_of(GPIO_TypeDef *port, uint16_t pin)
{
    if (port == GPIOB && pin == GPIO_PIN_0)
        return "BKSEL";
    return NULL;
}

static inline void HAL_GPIO_WritePin(GPIO_TypeDef *port, uint16_t pins, GPIO_PinState state)
{
    for (uint16_t pin = 1; pin; pin = (uint16_t)(pin << 1))
        if (pins & pin && wire_of(port, pin))
            bustrace_set_pin(wire_of(port, pin), state);
}

static inline GPIO_PinState HAL_GPIO_ReadPin(GPIO_TypeDef *port, uint16_t pin)
{
    const char *wire = wire_of(port, pin);

    return wire && bustrace_get_pin(wire) ? GPIO_PIN_SET : GPIO_PIN_RESET;
}

/* I2C. Every instance leads to the one virtual bus. An address has 8 bits, as in 0x74 << 1. */

typedef struct I2C_TypeDef I2C_TypeDef;
#define I2C1 ((I2C_TypeDef *)1)
#define I2C_MEMADD_SIZE_8BIT 1u
#define I2C_MEMADD_SIZE_16BIT 2u

typedef struct {
    I2C_TypeDef *Instance;
    struct {
        uint32_t ClockSpeed, Timing;
    } Init;
} I2C_HandleTypeDef;

/* Newer families set Timing, whose rate depends on the clock tree and on the board's rise times.
 * Define I2C_TIMING_HZ as the rate that your value gives. */
#ifndef I2C_TIMING_HZ
#define I2C_TIMING_HZ 0
#endif

static inline HAL_StatusTypeDef HAL_I2C_Init(I2C_HandleTypeDef *i2c)
{
    uint32_t hertz = i2c->Init.ClockSpeed ? i2c->Init.ClockSpeed : I2C_TIMING_HZ;

    if (!hertz) {
        fputs("stm32_hal.h: set Init.ClockSpeed, or define I2C_TIMING_HZ\n", stderr);
        exit(2);
    }
    bustrace_i2c_set_speed(hertz);
    return HAL_OK;
}

static inline HAL_StatusTypeDef status_of(int result)
{
    return result == BUSTRACE_OK ? HAL_OK : HAL_ERROR;
}

static inline HAL_StatusTypeDef HAL_I2C_Master_Transmit(I2C_HandleTypeDef *i2c, uint16_t address,
                                                        const uint8_t *data, uint16_t count,
                                                        uint32_t timeout)
{
    (void)i2c, (void)timeout;
    return status_of(bustrace_i2c_write(address >> 1, data, count));
}

static inline HAL_StatusTypeDef HAL_I2C_Master_Receive(I2C_HandleTypeDef *i2c, uint16_t address,
                                                       uint8_t *data, uint16_t count,
                                                       uint32_t timeout)
{
    (void)i2c, (void)timeout;
    return status_of(bustrace_i2c_read(address >> 1, data, count));
}

static inline HAL_StatusTypeDef HAL_I2C_Mem_Write(I2C_HandleTypeDef *i2c, uint16_t address,
                                                  uint16_t pointer, uint16_t pointer_size,
                                                  const uint8_t *data, uint16_t count,
                                                  uint32_t timeout)
{
    uint8_t bytes[2 + UINT16_MAX] = {(uint8_t)(pointer >> 8), (uint8_t)pointer};

    memcpy(bytes + 2, data, count);
    return HAL_I2C_Master_Transmit(i2c, address, bytes + 2 - pointer_size,
                                   (uint16_t)(pointer_size + count), timeout);
}

static inline HAL_StatusTypeDef HAL_I2C_Mem_Read(I2C_HandleTypeDef *i2c, uint16_t address,
                                                 uint16_t pointer, uint16_t pointer_size,
                                                 uint8_t *data, uint16_t count, uint32_t timeout)
{
    const uint8_t bytes[2] = {(uint8_t)(pointer >> 8), (uint8_t)pointer};

    (void)i2c, (void)timeout;
    return status_of(
        bustrace_i2c_write_read(address >> 1, bytes + 2 - pointer_size, pointer_size, data, count));
}

static inline HAL_StatusTypeDef HAL_I2C_IsDeviceReady(I2C_HandleTypeDef *i2c, uint16_t address,
                                                      uint32_t trials, uint32_t timeout)
{
    while (HAL_I2C_Master_Transmit(i2c, address, NULL, 0, timeout) != HAL_OK)
        if (trials-- <= 1)
            return HAL_ERROR;
    return HAL_OK;
}

#endif
