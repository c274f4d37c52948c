// Glue from Arduino's Wire library to bustrace's virtual chips. See Arduino.h.
//
// This file is part of bustrace, under the MIT licence. It has none of Arduino's code.
#pragma once

#include "Arduino.h"

// Like the real library, write() drops what does not fit. An AVR has 32 bytes, and others more.
#ifndef BUFFER_LENGTH
#define BUFFER_LENGTH 32
#endif

inline class TwoWire {
 public:
  void begin() { setClock(100000); }
  void setClock(unsigned long hertz) { bustrace_i2c_set_speed(hertz); }

  void beginTransmission(int address) {
    requireNothingHeld();
    target = address, outCount = 0;
  }

  size_t write(uint8_t value) {
    if (outCount == BUFFER_LENGTH) return 0;
    out[outCount++] = value;
    return 1;
  }

  size_t write(const uint8_t *data, size_t count) {
    size_t taken = 0;
    while (taken < count && write(data[taken])) taken++;
    return taken;
  }

  // With no STOP, the write is held, and goes out with the requestFrom() that must come next.
  // A NACK then shows in the result of that call.
  uint8_t endTransmission(bool sendStop = true) {
    isWriteHeld = !sendStop;
    if (isWriteHeld) return 0;
    int result = bustrace_i2c_write(target, out, outCount);
    return result == BUSTRACE_OK ? 0 : result == BUSTRACE_ADDRESS_NACK ? 2 : 3;
  }

  size_t requestFrom(int address, size_t count, bool sendStop = true) {
    if (!sendStop || (isWriteHeld && address != target)) refuseRepeatedStart();
    if (count > BUFFER_LENGTH) count = BUFFER_LENGTH;
    int result = isWriteHeld ? bustrace_i2c_write_read(address, out, outCount, in, count)
                             : bustrace_i2c_read(address, in, count);
    isWriteHeld = false, inTaken = 0;
    return inCount = result == BUSTRACE_OK ? count : 0;
  }

  int available() { return int(inCount - inTaken); }
  int read() { return available() ? in[inTaken++] : -1; }

 private:
  uint8_t out[BUFFER_LENGTH], in[BUFFER_LENGTH];
  size_t outCount = 0, inCount = 0, inTaken = 0;
  int target = 0;
} Wire;
