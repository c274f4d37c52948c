"""Everything that the rest of the screen rests on."""

from bustrace.tui.panel import Page, Panel
from bustrace.tui.spans import wrap
from bustrace.tui_model.browser import Browser


class AssumptionsPanel(Panel):
    #: It says why the rows end before the capture does.
    shortfall: str | None = None

    def page(self, browser: Browser, width: int, height: int) -> Page:
        index = browser.index
        body = wrap(("✖ ", "error"), self.shortfall or "", "error", width)
        for note in index.session.all_notes():
            if note != self.shortfall:
                body += wrap(("• ", "accent"), note, "", width)
        if ignored := index.session.settings.ignore:
            body += wrap(("• ", "accent"), f"ignored: {', '.join(ignored)}", "", width)
        if report := index.report:
            for why, rules in report.not_checked_by_reason.items():
                text = f"not checked: {', '.join(rules)} ({why})"
                body += wrap(("• ", "warning"), text, "dim", width)
            body += wrap(("• ", "accent"), f"the check covers {report.scope}", "", width)
        return Page([("Assumptions", "title")], body)
