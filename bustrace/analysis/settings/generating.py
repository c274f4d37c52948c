"""The settings that `generate` takes. The others are about captures."""

GENERATE_SETTINGS = (
    *("part", "pin", "vs", "refh", "refl"),
    *("channels", "select", "expect_at", "expect_in", "tolerance"),
    *("curve", "limit", "ignore", "severity", "fail_on"),
)
