"""The library that gives unchanged Linux programs a virtual /dev/i2c-N and virtual time."""
