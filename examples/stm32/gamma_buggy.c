/* The buggy twin does not wait after power-on. */
#define POWER_UP_MS 0

#include "gamma.c"
