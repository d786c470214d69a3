"""`hubplan check --accept`, which writes the reader's choices into study.yaml, so that no later run guesses afresh."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from transforms.common.findings import Findings, InputError, Place, refusal
from transforms.common.opening import decode, marked_encoding
from transforms.common.shell import for_the_shell
from transforms.deriving.inputs import Inputs, read_inputs
from transforms.output.fingerprint import table_hashes
from transforms.study.choices import Choice, Skipped, open_choices, with_choice
from transforms.study.folders import bundled_studies
from transforms.study.sources import sources_in
from transforms.study.study import Study
from transforms.study.yaml_text import parse_yaml
from warehouse.disk import flush, rename


@dataclass
class Acceptance:
    """The new text of a study.yaml, and what has become of each choice."""

    text: str
    written: list[Choice] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)


def refuse_bundled(study: Study) -> None:
    """Raise an InputError for a study that was given by a bundled name, or that lies in an installation of hubplan."""
    is_bundled = study.folder.resolve() in [folder.resolve() for folder in bundled_studies().values()]
    # A clone's bundled studies are in data/raw, where the user's own may be too, and are then given by their path.
    is_in_clone = study.folder.resolve().parent.name == "raw" and Path(study.given_as).expanduser().exists()
    if is_bundled and not is_in_clone:
        remedy = f"Make a copy with `hubplan init FOLDER --from {for_the_shell(study.folder.name)}`, and check that."
        raise refusal(Place("--accept"), f"{study.name} comes with hubplan, and is not changed.", remedy)


def accept_choices(inputs: Inputs) -> Acceptance:
    """Add the choices among the findings to the study's file, but for any that would change what is read."""
    study = inputs.study
    original = study.file.read_bytes()
    acceptance = Acceptance(decode(original, None, Place(study.document.file), Findings()))
    if parse_yaml(acceptance.text, study.document.file).content != study.document.content:
        raise _changed_meanwhile(study)

    choices, acceptance.skipped = open_choices(inputs.findings, study.document.content)
    hashes = table_hashes(inputs)
    # Each try reads the tables again, so the choices are tried singly only if they fail together.
    if len(choices) < 2 or _try_to_add(choices, acceptance, study, hashes):
        for choice in choices:
            if reason := _try_to_add([choice], acceptance, study, hashes):
                acceptance.skipped.append(Skipped(choice, reason))

    if acceptance.written:
        if study.file.read_bytes() != original:
            raise _changed_meanwhile(study)
        _replace_file(study, acceptance.text.encode(marked_encoding(original, None) or "utf-8"))
    return acceptance


def _try_to_add(choices: Sequence[Choice], acceptance: Acceptance, study: Study, hashes: dict[str, str]) -> str | None:
    """Add the choices to the text if the tables then still have these hashes. Otherwise, return why not."""
    text = acceptance.text
    for choice in choices:
        edited = with_choice(text, choice)
        if edited is None:
            return "it cannot be added without changing other keys, as where they are shared by `&` and `*`"
        text = edited
    try:
        inputs = read_inputs(_with_tables_of(text, study))
    except InputError as error:
        first_error = str(error).partition("\n")[0]
        return f"the study would then be refused ({first_error.rstrip('.')})"
    if table_hashes(inputs) != hashes:
        return "the tables would then be read differently"
    acceptance.text = text
    acceptance.written += choices
    return None


def _with_tables_of(text: str, study: Study) -> Study:
    """Return the study as it would be with a text that differs only under `tables:`."""
    document = parse_yaml(text, study.document.file)
    findings = Findings(list(study.findings), "study")
    sources = sources_in(document, findings)
    return replace(study, document=document, sources=sources, findings=tuple(findings.items))


def _changed_meanwhile(study: Study) -> InputError:
    message = "It was changed while the study was being checked, so nothing was written."
    return refusal(Place(study.document.file), message, "Run the command again.")


def _replace_file(study: Study, content: bytes) -> None:
    """Replace study.yaml atomically. A link to it stays a link, and its permissions stay: it may hold a password."""
    path = study.file.resolve()
    if not os.access(path, os.W_OK) or not os.access(path.parent, os.W_OK):
        message = "It is read-only, or its folder is, so nothing was written."
        raise refusal(Place(study.document.file), message, "Check the permissions.")
    with tempfile.TemporaryDirectory(prefix=".hubplan-", dir=path.parent) as folder:
        draft = Path(folder) / "draft"
        draft.write_bytes(content)
        flush(draft)
        shutil.copymode(path, draft)
        rename(draft, path)
