"""Where a study is: in a folder of the user's, or bundled."""

from pathlib import Path

from transforms.common.findings import Place, quoted, refusal
from transforms.common.names import nearest


def bundled_studies() -> dict[str, Path]:
    here = Path(__file__).parent.parent
    root = here / "studies" if (here / "studies").is_dir() else here.parent / "data" / "raw"  # a wheel, or a clone
    return {path.parent.name: path.parent for path in sorted(root.glob("*/study.yaml"))}


def study_file(study: str | Path) -> Path:
    """The settings of a folder or, failing that, of a bundled study."""
    path, bundled = Path(study).expanduser(), bundled_studies()
    if path.is_file() and path.suffix.lower() in (".yaml", ".yml"):
        return path.absolute()
    for candidate in sorted(path.iterdir()) if path.is_dir() else ():
        if candidate.name.lower() in ("study.yaml", "study.yml"):
            return candidate.absolute()
    if str(study) in bundled:
        return bundled[str(study)] / "study.yaml"
    if path.exists():
        raise refusal(Place(str(study)), "This is not a folder with a study.yaml.", "`hubplan init FOLDER` makes one.")
    close = nearest(str(study), [*bundled, *(str(found.parent) for found in Path().glob("*/study.yaml"))])
    remedy = f"Did you mean {quoted(close)}?" if close else f"The bundled studies are {', '.join(bundled)}."
    raise refusal(Place(), f"There is no folder or bundled study {quoted(study)}.", remedy)
