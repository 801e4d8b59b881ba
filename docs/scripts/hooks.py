"""What MkDocs needs to build the manual from a checkout."""

import posixpath
import re
import shutil
import tempfile
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
FOLDERS = "models", "analytic", "simulate", "readers", "fitting", "validate"

# The pages link to these files outside docs/, so the site holds them under project/.
LINKED = "reports/**/*", "examples/*", "validate/studies/suite/*.toml", "CITATION.cff", "LICENSE"

_sources = tempfile.TemporaryDirectory()


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    """Show mkdocstrings the source in a folder named queuecheck, which a checkout need not be."""
    package = Path(_sources.name) / "queuecheck"
    for folder in FOLDERS:
        unwanted = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, package / folder, ignore=unwanted, dirs_exist_ok=True)
    for file in ROOT.glob("*.py"):
        shutil.copy(file, package)
    config.plugins["mkdocstrings"].config["handlers"]["python"]["paths"] = [_sources.name]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the files outside docs/ to which the pages link."""
    for pattern in LINKED:
        for path in sorted(ROOT.glob(pattern)):
            if path.is_file() and not path.name.startswith("."):
                place = f"project/{path.relative_to(ROOT).as_posix()}"
                files.append(File.generated(config, place, abs_src_path=str(path)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Send each link that leaves docs/ to the site's copy of its file."""
    folder = posixpath.dirname(page.file.src_uri)

    def relinked(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[1]))
        if not target.startswith("../"):
            return link[0]
        return "](" + posixpath.relpath(f"project/{target.removeprefix('../')}", folder or ".")

    return re.sub(r"\]\((\.\./[^)#]+)", relinked, markdown)
