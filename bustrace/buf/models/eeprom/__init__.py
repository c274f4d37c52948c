"""The storage of a part that downloads its codes from an EEPROM."""
