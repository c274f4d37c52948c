"""Logic 2's own files: real ones against Logic's exports, and made ones against their checks."""

from tests.readers.test_end_to_end import expected, listing


def test_every_real_capture_of_i2c(corpus):
    captures = sorted((corpus / "saleae").glob("m*.sal"))
    assert len(captures) >= 12
    assert [capture.name for capture in captures if listing(capture) != expected(capture)] == []
