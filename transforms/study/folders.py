"""Where a study is: in a folder of the user's, or bundled."""

from pathlib import Path

from transforms.common.findings import Place, quoted, refusal
from transforms.common.names import nearest

FRAMES_MARK = ".from_tables"  # an empty file, in the temporary folder of a study that is made of DataFrames


def is_made_of_frames(file: Path) -> bool:
    """Tell whether a study.yaml was written by `hubplan.from_tables`, so that the user has never seen it."""
    return (file.parent / FRAMES_MARK).exists()


def bundled_studies() -> dict[str, Path]:
    """Return the folder of each study that comes with hubplan, by its name."""
    package = Path(__file__).parent.parent
    in_wheel = package / "studies"
    in_clone = package.parent / "data" / "raw"
    root = in_wheel if in_wheel.is_dir() else in_clone
    return {path.parent.name: path.parent for path in sorted(root.glob("*/study.yaml"))}


def study_file(study: str | Path) -> Path:
    """Return the YAML file of a study that is given as that file, as its folder, or by a bundled study's name."""
    path = Path(study).expanduser()
    if path.is_file() and path.suffix.lower() in (".yaml", ".yml"):
        return path.absolute()
    if path.is_dir():
        for candidate in sorted(path.iterdir()):
            if candidate.name.lower() in ("study.yaml", "study.yml"):
                return candidate.absolute()
    bundled = bundled_studies()
    if str(study) in bundled:
        return bundled[str(study)] / "study.yaml"
    if path.exists():
        raise refusal(Place(str(study)), "This is not a folder with a study.yaml.", "`hubplan init FOLDER` makes one.")
    nearby = [str(file.parent) for file in Path().glob("*/study.yaml")]
    match = nearest(str(study), [*bundled, *nearby])
    remedy = f"Did you mean {quoted(match)}?" if match else f"The bundled studies are {', '.join(bundled)}."
    raise refusal(Place(), f"There is no folder or bundled study {quoted(study)}.", remedy)
