"""A lab's routine: the options that stay the same from run to run, as its assay file gives them."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from poolkit.core.text.words import same_word


def target_key(option: str, target: str) -> str:
    """The key under which a routine has one target's own value for an option, such as cutoff[FluA]."""
    return f"{option}[{target}]"


def split_key(key: str) -> tuple[str, str]:
    """The option and the target of a key. The target is empty where the value is for all."""
    option, _, target = key.partition("[")
    return option, target.removesuffix("]")


def writer_line(writer: str, key: str, value: Any) -> str:
    """One parameter of a writer as a routine holds and shows it, such as lims.separator = ";"."""
    return f"{writer}.{key} = {json.dumps(value, ensure_ascii=False, default=str)}"


def split_writer_line(line: str) -> tuple[str, str, Any]:
    """The writer, the parameter and the value. Any other text is a ValueError."""
    path, value = line.split(" = ", 1)
    writer, key = path.split(".", 1)
    return writer, key, json.loads(value)


def _in_ascii(letter: str) -> str:
    if letter.isascii() or not letter.isalnum():
        return "" if unicodedata.combining(letter) else letter
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        word = greek[2].lower().replace("lamda", "lambda")
        return word if greek[1] == "SMALL" else word.title()
    return f"u{ord(letter):04X}"


def plain_target(name: str) -> str:
    """A target's name in characters that pass through any instrument. `decode` knows the target by it too.

    Parameters:
        name: The name as the lab writes it.

    Returns:
        It without accents, with Greek letters spelled out, other letters as their code, and _ for unsafe signs.

    Example:
        >>> from poolkit import plugin
        >>> plugin.plain_target("IFN-β")
        'IFN-beta'
    """
    spelled = "".join(map(_in_ascii, unicodedata.normalize("NFKD", name.strip())))
    return re.sub(r"^[-+]|[^A-Za-z0-9 _.+#()/:-]", "_", spelled)


@dataclass(frozen=True)
class Routine:
    """Options by the keyword that the public functions take them under. Several values are a tuple."""

    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    """That of the file."""
    warnings: tuple[str, ...] = ()
    """What was noticed in reading the file."""

    def without(self, *keys: str) -> Routine:
        """The same routine with these options left open, for each target too."""
        kept = {key: value for key, value in self.options.items() if split_key(key)[0] not in keys}
        return replace(self, options=kept)

    @property
    def sections(self) -> tuple[str, ...]:
        """The targets that have values of their own."""
        return tuple(dict.fromkeys(target for key in self.options if (target := split_key(key)[1])))

    def for_target(self, target: str) -> Routine:
        """With a target's own values in place of those for all."""
        keys = {key: split_key(key) for key in self.options}
        own = {name: self.options[key] for key, (name, whose) in keys.items() if whose and same_word(whose, target)}
        return replace(self, options={**self.options, **own})

    def for_writer(self, writer: str) -> dict[str, Any]:
        """The parameters that it states for a writer. Of two files' values, the later one counts."""
        lines = map(split_writer_line, self.options.get("writers", ()))
        return {key: value for whose, key, value in lines if whose == writer.lower()}

    def amended(self, changes: Mapping[str, Any]) -> Routine:
        """With new values for options that it has. It gains none."""
        return replace(self, options={key: changes.get(key, value) for key, value in self.options.items()})


def value_text(value: Any) -> str:
    """An option's value as people are shown it."""
    if isinstance(value, tuple | list):
        return ", ".join(map(value_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
