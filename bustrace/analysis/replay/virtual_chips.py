"""How the chips of a virtual run differ from real ones."""

from bustrace.buf.models.context import Context


def describe_virtual_chips(context: Context) -> None:
    context.is_virtual = True
