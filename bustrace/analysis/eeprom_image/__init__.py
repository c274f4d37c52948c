"""A BUF12840's EEPROM image.

`layout` finds where an image has its curves, and `image_download` shows the image as a capture.
`readers/eeprom_images.py` reads the files, and `buf/models/eeprom/layout.py` has the geometry.
"""
