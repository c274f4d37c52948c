/* The buggy twin: one zero is missing from the wait after the reset. */
#define RESET_TIME_US 56

#include "gamma.c"
