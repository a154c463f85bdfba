"""The record of a plan, as text and as an HTML table."""

import html
import textwrap

import attrs

from mealgebra.planning.orders import order_text

_TEXT_WIDTH = 100
_HEADINGS = ("rule", "identity", "before", "after", "order before", "order after")


@attrs.frozen
class Step:
    """One rule or construction, with the order of the part that it changed."""

    rule: str
    identity: str
    before: str
    after: str
    order_before: int | None
    order_after: int | None


@attrs.frozen(repr=False)
class Explanation:
    """How an expression is evaluated. Print it, or let a notebook show it as a table.

    Attributes
    ----------
    expression, simplified
        The expression as written, and after the rules.
    steps
        The rules and constructions, in the order applied.
    naive_order
        What the closure rules alone would give, with every use of a branch counted anew.
    order
        The predicted order of the product form; None for a law that is not ME.
    form, reason
        The form that `lower` chooses, and why; or "none", and the part that is not ME.
    notes
        Pairs of a topic and a remark: shared branches, approximations, and each part's route.
    """

    expression: str
    simplified: str
    steps: tuple[Step, ...]
    naive_order: int | None
    order: int | None
    form: str
    reason: str
    notes: tuple[tuple[str, str], ...]

    def __repr__(self) -> str:
        rows = [("expression", self.expression)]
        for step in self.steps:
            rows += _step_rows(step)
        rows += self._summary()
        indent = max(len(topic) for topic, _ in rows) + 2
        return "\n".join(
            textwrap.fill(
                remark,
                _TEXT_WIDTH,
                initial_indent=topic.ljust(indent),
                subsequent_indent=" " * indent,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for topic, remark in rows
        )

    def _repr_html_(self) -> str:
        rows = [_remark("expression", self.expression)]
        if self.steps:
            rows.append("".join(_cell(heading, tag="th") for heading in _HEADINGS))
        rows += [_step_cells(step) for step in self.steps]
        rows += [_remark(topic, remark) for topic, remark in self._summary()]
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'

    def _summary(self) -> list[tuple[str, str]]:
        """The topics and remarks that follow the steps."""
        rows = []
        if not self.steps:
            rows.append(("rules", "none applies"))
        if self.simplified != self.expression:
            rows.append(("simplified", self.simplified))
        if self.order is None:
            rows.append(("no triple", self.reason))
        else:
            caveat = ", which ignores the sharing" if "shared" in dict(self.notes) else ""
            naive = f"naive order {order_text(self.naive_order)}{caveat}"
            rows.append(("order", f"{order_text(self.order)} ({naive})"))
            rows.append(("form", f"{self.form}, because {self.reason}"))
        return [*rows, *self.notes]


def _step_rows(step: Step) -> list[tuple[str, str]]:
    """A step as text: the rule, and under it what it changed."""
    title = step.rule
    if step.order_after is not None:
        title += f" (order {order_text(step.order_before)} -> {order_text(step.order_after)})"
    change = step.after if step.before == step.after else f"{step.before}  ->  {step.after}"
    return [("step", f"{title}. {step.identity}"), ("", change)]


def _step_cells(step: Step) -> str:
    """A step as HTML, with a cell for each heading."""
    orders = order_text(step.order_before), order_text(step.order_after)
    return "".join(map(_cell, [step.rule, step.identity, step.before, step.after, *orders]))


def _cell(content: str, *, tag: str = "td", span: int = 1) -> str:
    # Notebooks look for TeX delimiters in HTML; a delimiter alone in an element has no partner.
    safe = html.escape(content).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
    return f'<{tag} colspan="{span}" style="text-align:left">{safe}</{tag}>'


def _remark(topic: str, remark: str) -> str:
    return _cell(topic, tag="th") + _cell(remark, span=len(_HEADINGS) - 1)
