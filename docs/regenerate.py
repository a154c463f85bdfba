"""Regenerates the docs' pictures and the API reference: `python docs/regenerate.py`."""

import contextlib
import io
import re
import runpy
import shutil
import tempfile
from pathlib import Path

from reference import reference

DOCS = Path(__file__).resolve().parent
PICTURES = DOCS / "pictures"
FROM_EXAMPLES = {
    "quickstart": ["chain.png", "curves.png"],
    "relaying": ["relay_chain.png", "relaying.png"],
    "fitting": ["fitting.png"],
    "formulas": ["formula_curves.png", "formula_chain.png"],
}

PICTURES.mkdir(exist_ok=True)
with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
    for example, pictures in FROM_EXAMPLES.items():
        with contextlib.redirect_stdout(io.StringIO()):
            names = runpy.run_path(str(DOCS.parent / "examples" / f"{example}.py"))
        for picture in pictures:
            shutil.copy(picture, PICTURES)
        if example == "quickstart":
            me, Z = names["me"], names["Z"]
            Z.lower().draw(PICTURES / "phases.png")
            me.plot_closure(Z).figure.savefig(PICTURES / "closure.png", dpi=90, bbox_inches="tight")
with contextlib.chdir(PICTURES):  # the recipes save their own figures
    page = (DOCS / "recipes.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
(DOCS / "api.md").write_text(reference(), encoding="utf-8")
print(f"Wrote {PICTURES} and api.md")
