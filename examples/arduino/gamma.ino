// A sketch that loads a curve into a BUF08821.
//
// From this folder:
//     bustrace hal -o . && c++ -std=c++17 -I. -x c++ gamma.ino bustrace_hal.c -o gamma
//     bustrace run -- ./gamma
#include <Wire.h>

#ifndef CLOCK_HZ
#define CLOCK_HZ 400000  // Any faster clock needs the Hs master code.
#endif

const int ADDRESS = 0x74, OUT1 = 0x00, VCOM = 0x12, DIE_ID = 0x3D, BKSEL_PIN = 7;
const unsigned CURVE[] = {980, 842, 730, 600, 424, 294, 182, 44};
const unsigned VCOM_WORD = 0x8000 | 436;  // All outputs move together with this word.

bool writeWords(byte pointer, const unsigned *words, int count) {
  Wire.beginTransmission(ADDRESS);
  Wire.write(pointer);
  for (int i = 0; i < count; i++) {
    Wire.write(highByte(words[i]));
    Wire.write(lowByte(words[i]));
  }
  return Wire.endTransmission() == 0;
}

bool isBuf08821() {
  Wire.beginTransmission(ADDRESS);
  Wire.write(DIE_ID);
  Wire.endTransmission(false);
  return Wire.requestFrom(ADDRESS, 2) == 2 && Wire.read() == 0x22 && Wire.read() == 0x75;
}

void setup() {
  Serial.begin(115200);
  pinMode(BKSEL_PIN, OUTPUT);
  digitalWrite(BKSEL_PIN, LOW);
  Wire.begin();
  Wire.setClock(CLOCK_HZ);
  delay(1);  // The chip loads its registers from the OTP for 560 us.

  bool isLoaded = isBuf08821() && writeWords(OUT1, CURVE, 8) && writeWords(VCOM, &VCOM_WORD, 1);
  Serial.println(isLoaded ? "gamma: loaded" : "gamma: the chip does not answer as it should");
}

void loop() {}
