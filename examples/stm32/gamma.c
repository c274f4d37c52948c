/* A main() in the style of the STM32 HAL: it loads a curve into a BUF08821, and never returns.
 *
 * From this folder:
 *     bustrace hal -o . && cc gamma.c bustrace_hal.c -o gamma
 *     bustrace run -- ./gamma
 */
#include "stm32_hal.h"

#ifndef POWER_UP_MS
#define POWER_UP_MS 1 /* The chip loads its registers from the OTP for 560 us. */
#endif

enum { ADDRESS = 0x74 << 1, OUT1 = 0x00, VCOM = 0x12, DIE_ID = 0x3D, LATCH = 0x8000 };
enum { OUTPUTS = 8, TIMEOUT_MS = 10 };

static const uint16_t CURVE[OUTPUTS] = {980, 842, 730, 600, 424, 294, 182, 44};
static const uint16_t VCOM_WORD = LATCH | 436; /* All outputs move together with this word. */

static I2C_HandleTypeDef hi2c1;

static void Error_Handler(void)
{
    printf("gamma: the chip does not answer as it should\n");
    while (1)
        HAL_Delay(100);
}

static void write_words(uint8_t pointer, const uint16_t *words, int count)
{
    uint8_t bytes[2 * OUTPUTS];

    for (int i = 0; i < count; i++) {
        bytes[2 * i] = (uint8_t)(words[i] >> 8);
        bytes[2 * i + 1] = (uint8_t)words[i];
    }
    if (HAL_I2C_Mem_Write(&hi2c1, ADDRESS, pointer, I2C_MEMADD_SIZE_8BIT, bytes,
                          (uint16_t)(2 * count), TIMEOUT_MS) != HAL_OK)
        Error_Handler();
}

int main(void)
{
    uint8_t id[2];

    HAL_Init();
    HAL_GPIO_WritePin(GPIOB, GPIO_PIN_0, GPIO_PIN_RESET); /* BKSEL selects bank 0. */
    hi2c1.Instance = I2C1;
    hi2c1.Init.ClockSpeed = 400000;
    HAL_I2C_Init(&hi2c1);
    HAL_Delay(POWER_UP_MS);

    write_words(OUT1, CURVE, OUTPUTS);
    write_words(VCOM, &VCOM_WORD, 1);
    if (HAL_I2C_Mem_Read(&hi2c1, ADDRESS, DIE_ID, I2C_MEMADD_SIZE_8BIT, id, 2, TIMEOUT_MS))
        Error_Handler();
    printf("gamma: loaded into chip %02X%02X\n", id[0], id[1]);

    while (1)
        HAL_Delay(10);
}
