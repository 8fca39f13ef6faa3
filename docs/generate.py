"""Write what is made from the code: the reference's signatures and options, and the blank assay file.

python docs/generate.py
"""

import inspect
import re
from itertools import groupby
from pathlib import Path

import poolkit
from poolkit.settings.options import FILE_KEYS, OPTIONS

ROOT = Path(__file__).resolve().parents[1]


def signatures():
    """Each public function with its parameters, and the first sentence of its docstring."""
    lines = []
    for module in (poolkit, poolkit.plugin, poolkit.theory):
        lines += [f"### {module.__name__}", ""]
        for name in module.__all__:
            function = getattr(module, name)
            if inspect.isfunction(inspect.unwrap(function)):
                parameters = inspect.signature(function).parameters.values()
                bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
                summary = " ".join(inspect.getdoc(function).split("\n\n")[0].split())
                lines.append(f"- `{name}{bare}`  \n  {summary}")
        lines.append("")
    return "\n".join(lines)


def options():
    """The table of options."""
    lines = ["| Flag | Meaning | Default | In an assay file |", "|---|---|---|---|"]
    for option in OPTIONS.values():
        flag = f"{option.flag} {option.metavar}".strip().replace("|", r"\|")
        key = f"`{option.name} = {option.example}`" if option.example else ""
        lines.append(f"| `{flag}` | {option.help} | {option.default_text} | {key} |")
    return "\n".join(lines) + "\n"


def blank_keys():
    """Every key of an assay file as a comment, under the title of its stage."""
    keys = sorted((OPTIONS[key] for key in FILE_KEYS), key=lambda option: list(type(option.stage)).index(option.stage))
    return "".join(
        f"\n## {stage.value}\n" + "".join(f"# {each.name} = {each.example}  # {each.help}\n" for each in group)
        for stage, group in groupby(keys, key=lambda option: option.stage)
    )


def generated():
    """The text that each file should have."""
    reference, blank = ROOT / "docs/reference.md", ROOT / "templates/sheets/assay.toml"
    text = reference.read_text(encoding="utf-8")
    for part in (signatures, options):
        start = f"<!-- {part.__name__}: written by docs/generate.py -->\n"
        before, _, rest = text.partition(start)
        text = before + start + part() + rest[rest.index("<!-- end -->") :]
    opening = re.split(r"\n## ", blank.read_text(encoding="utf-8"))[0]
    return {reference: text, blank: opening + blank_keys()}


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, encoding="utf-8", newline="\n")
