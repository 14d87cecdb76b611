"""Installed fonts for the characters of a picture that matplotlib's own font lacks."""

import re
from contextlib import suppress
from pathlib import Path

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text


def add_fallback_fonts(picture: Artist) -> str:
    """Give the picture's texts fonts that have their characters, and return those that none has."""
    needs = {
        text: _missing(font_manager.findfont(text.get_fontproperties()), text.get_text())
        for text in picture.findobj(Text)
        if not text.get_text().isascii()
    }
    lacking = set().union(*needs.values())
    if not lacking:
        return ""
    families = []
    # The system is asked, since matplotlib's own list lacks the fonts that were installed after it.
    for path in sorted(font_manager.findSystemFonts(), key=_preference):
        with suppress(OSError, RuntimeError):  # a font that matplotlib cannot draw with
            if lacking and (left := _missing(path, "".join(lacking))) != lacking:
                font_manager.fontManager.addfont(path)
                families.append(font_manager.get_font(path).family_name)
                lacking = left
    for text, characters in needs.items():
        if characters:
            text.set(fontfamily=[*text.get_fontfamily(), *families], fontweight="normal")
    return "".join(sorted(lacking))


def _missing(path: str, text: str) -> set[str]:
    font = font_manager.get_font(path)
    return {c for c in text if c.isprintable() and not font.get_char_index(ord(c))}


def _preference(path: str) -> tuple[bool, bool, bool, str]:
    """Put plain sans-serif fonts first, and last the one that has a box for every character."""
    name = Path(path).name.lower()
    is_styled = bool(re.search("bold|black|light|thin|medium|italic|oblique", name))
    return "lastresort" in name, is_styled, "sans" not in name, name
