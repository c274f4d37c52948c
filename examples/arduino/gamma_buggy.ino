// The buggy twin asks for Fast-mode Plus, which the chip does not have.
#define CLOCK_HZ 1000000

#include "gamma.ino"
