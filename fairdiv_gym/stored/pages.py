"""The page that steps through a game: the files of `replay/` and the data, joined. It needs no network."""

import html
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fairdiv_gym.base import files


def _source(name: str) -> str:
    return (Path(__file__).with_name("replay") / name).read_text("utf-8")


@dataclass(frozen=True)
class Page:
    """What `replay` returns. It shows itself in a notebook.

    Example:
        >>> page = fd.replay(fd.play("pace", "segments", 2, 10, games=1, record=True))
        >>> page.save("game.html").name
        'game.html'
    """

    data: Mapping[str, object] = field(repr=False)

    @property
    def html(self) -> str:
        """With no "<" in its data, no name can end the script that holds it."""
        stored = json.dumps(self.data, separators=(",", ":")).replace("<", r"\u003c")
        page = re.sub(r"/\* include (\S+) \*/", lambda place: _source(place[1]), _source("page.html"))
        return page.replace(">DATA<", f">{stored}<")

    def save(self, path: files.PathLike) -> Path:
        """As one HTML file that works offline."""
        return files.write(path, self.html)

    def _repr_html_(self) -> str:
        attributes = 'title="A game" sandbox="allow-scripts" style="width:100%;height:46rem;border:0"'
        return f'<iframe {attributes} srcdoc="{html.escape(self.html)}"></iframe>'
