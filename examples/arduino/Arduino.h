// Glue from a sketch's delays, pins and Serial to bustrace's virtual chips. It needs C++17.
//
// Copy this file and Wire.h. Edit `wireOf` for your board, and add what else your sketch calls.
//
// This file is part of bustrace, under the MIT licence. It has none of Arduino's code.
#pragma once

#include <stdint.h>
#include <stdlib.h>

#include <iostream>

#include "bustrace_hal.h"

typedef uint8_t byte;
enum { LOW, HIGH };
enum { INPUT, OUTPUT, INPUT_PULLUP };

inline uint8_t highByte(unsigned word) { return uint8_t(word >> 8); }
inline uint8_t lowByte(unsigned word) { return uint8_t(word); }

// Wire holds a write with no STOP until its read comes. A write that is never sent stops the run.
inline bool isWriteHeld = false;
inline void refuseRepeatedStart() {
  std::cerr << "Wire.h: a repeated START can only join a write to a read of the same chip\n";
  exit(2);
}
inline void requireNothingHeld() {
  if (isWriteHeld) refuseRepeatedStart();
}

inline void delay(unsigned long ms) { requireNothingHeld(), bustrace_delay_us(ms * 1000); }
inline void delayMicroseconds(unsigned us) { bustrace_delay_us(us); }
inline unsigned long micros() { return bustrace_time_us(); }
inline unsigned long millis() { return bustrace_time_us() / 1000; }

// Returns bustrace's name for the pin, or nullptr if the pin does not lead to a chip.
inline const char *wireOf(int pin) { return pin == 7 ? "BKSEL" : nullptr; }

inline void pinMode(int, int) {}
inline int digitalRead(int pin) { return wireOf(pin) && bustrace_get_pin(wireOf(pin)); }
inline void digitalWrite(int pin, int level) {
  if (wireOf(pin)) bustrace_set_pin(wireOf(pin), level);
}

inline struct HardwareSerial {
  void begin(unsigned long) {}
  explicit operator bool() const { return true; }
  void print(uint8_t number) { std::cout << int(number); }
  template <class T> void print(T value) { std::cout << value; }
  template <class T> void println(T value) { print(value), println(); }
  void println() { std::cout << std::endl; }
} Serial;

void setup();
void loop();

// main is weak, so that several files of a sketch can include this one.
__attribute__((weak)) int main() {
  setup();
  for (;;) {
    loop();
    requireNothingHeld();
    micros();  // A reading of the clock takes time, so even an empty loop() gets to --to.
  }
}
