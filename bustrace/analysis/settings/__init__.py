"""What the user says about the board, the input and the checks.

`settings` declares each setting, `values` and `requirements` parse them, and `config` loads them.
Inside bustrace a setting has the name of its field. `option_name` spells it for the user.
"""

from bustrace.analysis.settings.settings import (
    BOARD,
    CHECKS,
    DECLARATIONS,
    INPUT,
    RULE_OPTIONS,
    VIRTUAL,
    WINDOW,
    Settings,
    field_name,
    option_name,
)

__all__ = [
    "BOARD",
    "CHECKS",
    "DECLARATIONS",
    "INPUT",
    "RULE_OPTIONS",
    "VIRTUAL",
    "WINDOW",
    "Settings",
    "field_name",
    "option_name",
]
